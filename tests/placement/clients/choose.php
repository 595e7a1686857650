<?php
// For record.py: reads pools and keys, and prints the server that the memcache extension picks.
$answers = [];
foreach (json_decode(stream_get_contents(STDIN)) as $question) {
    ini_set('memcache.hash_strategy', $question->strategy);
    ini_set('memcache.hash_function', $question->function);
    $pool = new Memcache();
    foreach ($question->servers as [$host, $port, $weight]) {
        $pool->addServer($host, $port, false, $weight);
    }
    $answers[] = array_map(fn ($key) => $pool->findServer(hex2bin($key)), $question->keys);
}
echo json_encode($answers);
