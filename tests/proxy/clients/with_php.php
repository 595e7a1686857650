<?php
// See ../real_clients.c for the arguments and the output.
require __DIR__ . '/same.php';

function connect(string $variant, string $address): Memcached
{
    $client = new Memcached();
    $client->setOption(Memcached::OPT_BINARY_PROTOCOL, $variant === 'binary');
    $client->setOption(Memcached::OPT_TCP_NODELAY, true);
    [$host, $port] = explode(':', "$address:0");
    $client->addServer($host, (int)$port);
    return $client;
}

function use_client(Memcached $client, bool $binary): void
{
    same($client->flush(), true);
    same($client->set('name', ['first' => 'Ada']), true);
    same($client->add('name', 'ignored'), false);
    same($client->replace('absent', 'x'), false);
    same($client->get('name'), ['first' => 'Ada']);
    same($client->touch('name', 1000), true);
    same($client->delete('name'), true);
    same($client->get('name'), false);
    same($client->getResultCode(), Memcached::RES_NOTFOUND);

    $client->setOption(Memcached::OPT_COMPRESSION, false);
    same($client->set('text', 'one') && $client->append('text', "\r\nEND\r\n"), true);
    $item = $client->get('text', null, Memcached::GET_EXTENDED);
    same($item['value'], "one\r\nEND\r\n");
    same($client->cas($item['cas'], 'text', 'two'), true);
    same($client->cas($item['cas'], 'text', 'late'), false);
    same($client->getResultCode(), Memcached::RES_DATA_EXISTS);

    $many = [];
    foreach (range(0, 99) as $number) {
        $many["many:$number"] = $number;
    }
    same($client->setMulti($many), true);
    same($client->getMulti([...array_keys($many), 'absent']), $many);
    same($client->getDelayed(array_keys($many), true), true);
    $items = $client->fetchAll();
    same(array_column($items, 'value', 'key'), $many);
    same($client->cas($items[5]['cas'], 'many:5', 'changed'), true);

    same($client->increment('many:9', 2), 11);
    same($client->decrement('many:9', 100), 0);
    same($client->increment('absent'), false);
    if ($binary) {
        same($client->increment('visits', 5, 40, 1000), 40);
        same($client->increment('visits', 5, 40, 1000), 45);
    }

    $client->setOption(Memcached::OPT_NOREPLY, true);
    $client->set('text', 'unanswered');
    $client->delete('many:1');
    $client->setOption(Memcached::OPT_NOREPLY, false);
    same($client->getMulti(['text', 'many:1']), ['text' => 'unanswered']);

    same(array_values($client->getVersion()), ['1.6.18']);
    same(array_values($client->getStats())[0]['cmd_set'] >= count($many), true);
    same($client->quit(), true);
}

$keys = [];
foreach (range(0, 23) as $number) {
    $keys["placed:$number"] = "value $number";
}
[, $action, $variant] = $argv;
foreach (array_slice($argv, 3) as $address) {
    $client = connect($variant, $address);
    if ($action === 'use') {
        use_client($client, $variant === 'binary');
        same($client->setMulti($keys), true);
    }
    $found = $client->getMulti(array_keys($keys));
    same($client->getResultCode(), Memcached::RES_SUCCESS);
    ksort($found);
    foreach ($found as $key => $value) {
        same($value, $keys[$key]);
        same($client->get($key), $value);
        echo "$key\n";
    }
}
