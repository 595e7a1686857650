#include "admin/line_stream.h"

bool kt_line_stream_await(kt_stream *stream, kt_time limit)
{
    if (stream->failure != KETAMA_OK)
        return false;
    struct pollfd wait = {.fd = stream->socket, .events = stream->waits_for};
    for (kt_time deadline = kt_now() + limit; wait.revents == 0 && kt_now() < deadline;)
        kt_poll_until(&wait, 1, deadline);
    return wait.revents != 0;
}

bool kt_line_stream_open(kt_stream *stream, const kt_target *target, const char *request)
{
    kt_stream_open(stream, target->server, target->options->tls);
    while (stream->state != KT_STREAM_OPEN) {
        if (!kt_line_stream_await(stream, kt_admin_patience(target)))
            return false;
        kt_stream_advance(stream);
    }
    for (kt_span rest = kt_span_of(request);;) {
        rest = kt_span_skip(rest, kt_stream_send(stream, rest));
        if (rest.length == 0)
            return true;
        if (!kt_line_stream_await(stream, kt_admin_patience(target)))
            return false;
    }
}

static int hex_digit(char c)
{
    int letter = (c | 0x20) - 'a';
    return kt_is_digit(c) ? c - '0' : letter >= 0 && letter < 6 ? letter + 10 : -1;
}

bool kt_decode_key(kt_span text, char room[KT_KEY_LIMIT], kt_span *name)
{
    size_t length = 0;
    size_t at = 0;
    for (; at < text.length && length < KT_KEY_LIMIT; at++) {
        char byte = text.start[at];
        if (byte == '%') {
            int high = at + 2 < text.length ? hex_digit(text.start[++at]) : -1;
            int low = high >= 0 ? hex_digit(text.start[++at]) : -1;
            if (low < 0)
                return false;
            byte = (char)(high * 16 + low);
        }
        room[length++] = byte;
    }
    *name = (kt_span){room, length};
    return length > 0 && at == text.length;
}
