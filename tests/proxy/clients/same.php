<?php
set_error_handler(fn(int $level, string $message) => throw new ErrorException($message));

function same(mixed $got, mixed $expected): void
{
    if ($got !== $expected) {
        throw new Exception('got ' . json_encode($got) . ', not ' . json_encode($expected));
    }
}
