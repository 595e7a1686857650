<?php
// Usage: handles.php SERVERS...
// Makes an object for each list of servers, uses them in turns, and prints every result after the
// object's number.

$caches = [];
foreach (array_slice($argv, 1) as $list) {
    $cache = $caches[] = new Memcached();
    foreach (explode(',', $list) as $server) {
        [$host, $port] = explode(':', $server) + [1 => 0];
        $cache->addServer($host, (int) $port);
    }
    $cache->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
}

$keys = array_map(fn ($number) => "key$number", range(1, 20));
$calls = [
    'set' => fn ($cache) => $cache->set('count', '1'),
    'setMulti' => fn ($cache) => $cache->setMulti(array_combine($keys, $keys)),
    'add' => fn ($cache) => $cache->add('count', '5'),
    'increment' => fn ($cache) => $cache->increment('count', 2),
    'get' => fn ($cache) => $cache->get('count'),
    'delete' => fn ($cache) => $cache->delete('key1'),
    'miss' => fn ($cache) => $cache->get('key1'),
    'getMulti' => fn ($cache) => $cache->getMulti($keys, Memcached::GET_PRESERVE_ORDER),
    'getDelayed' => fn ($cache) => $cache->getDelayed($keys),
    'fetchAll' => fn ($cache) => count($cache->fetchAll() ?: []),
    'getServerList' => fn ($cache) => $cache->getServerList(),
    'getOption' => fn ($cache) => $cache->getOption(Memcached::OPT_LIBKETAMA_COMPATIBLE),
];
foreach ($calls as $name => $call) {
    foreach ($caches as $number => $cache) {
        $result = json_encode($call($cache));
        $code = $cache->getResultCode();
        $failed = $code === Memcached::RES_CONNECTION_FAILURE;
        $why = $failed ? "cannot connect: {$cache->getLastErrorMessage()}" : $code;
        echo "$number $name $result $why\n";
    }
}
