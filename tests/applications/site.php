<?php
// A site for PHP's own web server, with a prefixed cache and sessions in $MEMCACHED_SERVERS.
// sites.h lists its pages.

function fail(string $why): never
{
    http_response_code(500);
    exit($why);
}

function open_cache(bool $persistent): Memcached
{
    $cache = new Memcached($persistent ? 'shop' : null);
    if ($cache->isPristine()) {
        $cache->setOption(Memcached::OPT_DISTRIBUTION, Memcached::DISTRIBUTION_CONSISTENT);
        $cache->setOption(Memcached::OPT_PREFIX_KEY, 'shop:');
        foreach (explode(',', getenv('MEMCACHED_SERVERS')) as $server) {
            [$host, $port] = explode(':', $server) + [1 => 0];
            $cache->addServer($host, (int) $port);
        }
    }
    return $cache;
}

function use_cache(bool $persistent, string $page, array $query): array
{
    $cache = open_cache($persistent);
    $products = [];
    if ($page === '/read') {
        $products = $cache->getMulti(array_keys($query));
    } elseif ($page === '/write') {
        $cache->setMulti(array_map(fn ($stamp) => ['stamp' => (int) $stamp], $query), 3600);
    } else {
        $cache->delete(array_key_first($query));
    }
    if (!in_array($cache->getResultCode(), [Memcached::RES_SUCCESS, Memcached::RES_NOTFOUND])) {
        fail($cache->getResultMessage());
    }
    return array_map(fn ($product) => $product['stamp'], $products);
}

// Locking, the binary protocol and the prefix are PHP's defaults.
function use_session(bool $persistent, string $page, array $query): array
{
    ini_set('session.save_handler', 'memcached');
    ini_set('session.save_path', getenv('MEMCACHED_SERVERS'));
    ini_set('memcached.sess_persistent', $persistent ? '1' : '0');
    $stamps = [];
    foreach ($query as $id => $stamp) {
        session_id($id);
        session_start();
        if ($page === '/read' && isset($_SESSION['stamp'])) {
            $stamps[$id] = $_SESSION['stamp'];
        } elseif ($page === '/write') {
            $_SESSION['stamp'] = (int) $stamp;
        } elseif ($page === '/delete') {
            session_destroy();
        }
        session_write_close();
    }
    return $stamps;
}

// A session that cannot be locked, read or written only warns.
set_error_handler(fn (int $level, string $message) => fail($message));
$path = parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH);
$use = str_ends_with(dirname($path), 'session') ? 'use_session' : 'use_cache';
$persistent = str_starts_with($path, '/persistent'); // its connections outlast the request
echo json_encode((object) $use($persistent, '/' . basename($path), $_GET));
