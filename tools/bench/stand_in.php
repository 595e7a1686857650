<?php
// One side of stand_in.c. For each line `WORK CALLS` that a connection sends, it makes that many
// calls, and answers with the number of value bytes that they gave.
// Usage: stand_in.php HOST:PORT SERVERS

const KEYS = 1000;
const BATCHES = 10;

function open_cache(array $servers): Memcached
{
    $cache = new Memcached();
    $cache->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
    $cache->setOption(Memcached::OPT_TCP_NODELAY, true);
    $cache->addServers($servers);
    return $cache;
}

$servers = array_map(fn ($server) => explode(':', $server) + [1 => 0], explode(',', $argv[2]));
$keys = array_map(fn ($number) => "user:$number:profile", range(1, KEYS));
$batches = array_chunk($keys, KEYS / BATCHES);
$cache = open_cache($servers);
$works = [
    'set' => fn (int $call) => (int) $cache->set($keys[$call % KEYS], str_repeat('v', 100)) * 100,
    'get' => fn (int $call) => strlen($cache->get($keys[$call % KEYS])),
    'batch' => fn (int $call) => strlen(implode($cache->getMulti($batches[$call % BATCHES]))),
    'new' => fn (int $call) => strlen(open_cache($servers)->get($keys[$call % KEYS])),
];

$listener = stream_socket_server("tcp://$argv[1]");
while ($connection = stream_socket_accept($listener, -1)) {
    stream_set_timeout($connection, 3600);
    while ($line = fgets($connection)) {
        [$name, $calls] = sscanf($line, '%s %d');
        $work = $works[$name];
        $bytes = 0;
        for ($call = 0; $call < $calls; $call++) {
            $bytes += $work($call);
        }
        fwrite($connection, "$bytes\n");
    }
}
