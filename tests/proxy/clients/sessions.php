<?php
// Usage: php sessions.php ADDRESS VISITS
// Adds VISITS to the count in one session, a visit at a time and under its lock. Prints the count.
require __DIR__ . '/same.php';

[, $address, $visits] = $argv;
ini_set('session.save_handler', 'memcached');
ini_set('session.save_path', $address);
ini_set('session.use_cookies', '0');
ini_set('memcached.sess_locking', '1');
ini_set('memcached.sess_lock_wait_min', '1');
ini_set('memcached.sess_lock_wait_max', '5');
ini_set('memcached.sess_lock_retries', '4000');

function visit(string $id, callable $action): mixed
{
    session_id($id);
    same(session_start(), true);
    $result = $action();
    session_write_close();
    return $result;
}

for ($i = 0; $i < $visits; $i++) {
    visit('shared', fn() => $_SESSION['count'] = ($_SESSION['count'] ?? 0) + 1);
}

$own = 'own' . getmypid();
visit($own, fn() => $_SESSION['name'] = 'Ada');
same(visit($own, fn() => $_SESSION), ['name' => 'Ada']); // unchanged, so it is only touched
same(visit($own, fn() => $_SESSION['name'] === 'Ada' && session_destroy()), true);
same(visit($own, fn() => $_SESSION), []);

echo visit('shared', fn() => $_SESSION['count']), "\n";
