#include "peers.h"

#include "base/buffer.h"
#include "config/text.h"
#include "support/command.h"
#include "support/files.h"

void peer_write_keys(const char *path)
{
    kt_buffer keys = {0};
    for (size_t i = 0; i < PEER_KEYS; i++)
        kt_buffer_printf(&keys, "%s\n", test_key_at(i).text);
    test_write(path, test_keep(keys.data));
}

/* `answers` has a line for each key: a host and a port, or a path and 0. */
static double share_that_differs(const ketama_pool *pool, const char *answers)
{
    kt_span rest = kt_span_of(answers);
    kt_line line = {0};
    size_t different = 0;
    for (size_t i = 0; i < PEER_KEYS; i++) {
        require(kt_text_next_line(&rest, &line), "only %zu keys were placed", i);
        test_key key = test_key_at(i);
        uint32_t owner = ketama_pool_locate(pool, key.text, key.length);
        uint64_t port = 0;
        kt_span host = kt_span_next_word(&line.content);
        require(kt_span_to_number(kt_span_next_word(&line.content), UINT16_MAX, &port),
                "no port in: %.200s", host.start);
        different += !kt_span_is(host, ketama_pool_host(pool, owner)) ||
                     port != ketama_pool_port(pool, owner);
    }
    return (double)different / PEER_KEYS;
}

double peer_handle_differs(const ketama_pool *pool, memcached_st *handle)
{
    kt_buffer answers = {0};
    for (size_t i = 0; i < PEER_KEYS; i++) {
        test_key key = test_key_at(i);
        const memcached_instance_st *server = memcached_server_instance_by_position(
            handle, memcached_generate_hash(handle, key.text, key.length));
        kt_buffer_printf(&answers, "%s %u\n", memcached_server_name(server),
                         memcached_server_port(server));
    }
    return share_that_differs(pool, test_keep(answers.data));
}

double peer_libmemcached_differs(const ketama_pool *pool, const char *exported)
{
    memcached_st *handle = memcached(exported, strlen(exported));
    require(handle != NULL, "libmemcached refuses %s", exported);
    double share = peer_handle_differs(pool, handle);
    memcached_free(handle);
    return share;
}

double peer_php_differs(const ketama_pool *pool, const char *exported)
{
    peer_write_keys("keys");
    test_write("pool.php", exported);
    test_write("ask.php", "<?php\n"
                          "$memcached = require 'pool.php';\n"
                          "foreach (file('keys', FILE_IGNORE_NEW_LINES) as $key) {\n"
                          "    $server = $memcached->getServerByKey($key);\n"
                          "    echo \"$server[host] $server[port]\\n\";\n"
                          "}\n");
    return share_that_differs(pool, test_expect(0, "php ask.php").out);
}

double peer_pylibmc_differs(const ketama_pool *pool, const char *exported)
{
    peer_write_keys("keys");
    test_write("pool.py", exported);
    test_write("ask.py", "from pool import SERVERS, client\n"
                         "from pylibmc.client import translate_server_spec\n"
                         "for key in open('keys').read().split():\n"
                         "    print(*translate_server_spec(SERVERS[client.hash(key)])[1:3])\n");
    return share_that_differs(pool, test_expect(0, "/usr/bin/python3 -B ask.py").out);
}
