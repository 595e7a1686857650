/* Keys written through a real peer are hits through our client, and the reverse. */
#include "placement/algorithms.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/server.h"

#include <ketama/client.h>

#include <libmemcached/memcached.h>
#include <stdlib.h>

enum { SERVERS = 3, KEYS = 300 };

/* Sets the keys "theirs", and counts its hits among "ours". */
static const char peer_script[] =
    "import sys\n"
    "from pool import client\n"
    "keys = ['%d:{%d-group}' % (i, i // 2) for i in range(int(sys.argv[1]))]\n"
    "assert all(client.set('theirs:' + key, b'theirs') for key in keys)\n"
    "print(sum(client.get('ours:' + key) == b'ours' for key in keys))\n";

static test_server *servers[SERVERS];

/* Starts the servers, and puts their addresses in the place of each @ of `text`. */
static void write_with_servers(const char *path, const char *text)
{
    for (size_t i = 0; i < SERVERS; i++) {
        servers[i] = test_start_server("");
        const char *mark = strchr(text, '@');
        text = test_format("%.*s%s%s", (int)(mark - text), text, servers[i]->address, mark + 1);
    }
    test_write(path, text);
}

/* FNV keeps keys together if only their last bytes differ, hence the word after the number. */
static const char *key_at(const char *writer, int number)
{
    return test_format("%s:%d:{%d-group}", writer, number, number / 2);
}

typedef struct hits {
    long ours;
    long theirs;
} hits;

/* The peer is the client of pool.py, and ours reads ketama.conf. */
static hits exchange_keys(void)
{
    test_write("client.conf", test_format("#: timeout = 20s\n%s", test_read("ketama.conf").start));
    ketama_client *client = NULL;
    assert_status(ketama_client_open(&client, "client.conf", NULL, NULL), KETAMA_OK);
    for (int i = 0; i < KEYS; i++) {
        const char *key = key_at("ours", i);
        ketama_diag diag;
        require(ketama_client_set(client, key, strlen(key), "ours", 4, 0, 0, &diag) == KETAMA_OK,
                "%s", diag.message);
    }
    test_write("peer.py", peer_script);
    hits found = {.theirs =
                      strtol(test_expect(0, "/usr/bin/python3 -B peer.py %d", KEYS).out, NULL, 10)};
    for (int i = 0; i < KEYS; i++) {
        const char *key = key_at("theirs", i);
        ketama_item item;
        found.ours += ketama_client_get(client, key, strlen(key), &item, NULL) == KETAMA_OK &&
                      strcmp(item.value, "theirs") == 0;
        ketama_item_clear(&item);
    }
    ketama_client_close(client);
    return found;
}

static void assert_all_hit_both_ways(void)
{
    hits found = exchange_keys();
    ck_assert_int_eq(found.ours, KEYS);
    ck_assert_int_eq(found.theirs, KEYS);
    for (size_t i = 0; i < SERVERS; i++)
        ck_assert_uint_gt(test_stat(servers[i], "curr_items"), 0);
}

/* Runs proxy.yml, and makes the proxy the one server of pool.py. */
static void start_proxy(test_server *proxy)
{
    test_launch_nutcracker(proxy);
    test_write("pool.py",
               test_format("import pylibmc\nclient = pylibmc.Client(['%s'])\n", proxy->address));
}

static const char *const proxy_settings[] = {
    "",
    "  hash: md5\n  hash_tag: \"{}\"\n",
    "  hash: one_at_a_time\n  distribution: ketama\n",
};

TEST_EACH(an_imported_pool_shares_its_keys_with_nutcracker, KT_COUNT(proxy_settings))
{
    test_server *proxy = test_reserve_server();
    write_with_servers("proxy.yml", test_format("web:\n  listen: %s\n%s  servers:\n"
                                                "   - @:3\n   - @:1 second\n   - @:2 third:11211\n",
                                                proxy->address, proxy_settings[row]));
    test_expect(0, "ketama import proxy.yml --pool web --output ketama.conf");
    start_proxy(proxy);
    assert_all_hit_both_ways();
}

static const char *const proxied_pools[] = {
    "@ 600\n@ 200 name=second\n@ 800\n",
    "#: dialect = twemproxy\n#: hash-tag = {}\n#: pin = 6/3\n@ 3\n@ 1\n@ 2\n",
    "#: dialect = libmemcached-consistent\n@ 3\n@ 0\n@ 2\n",
    "#: dialect = twemproxy-modula\n#: hash = hsieh\n@ 3 name=zz\n@ 1\n@ 2 name=y\n",
    "#: dialect = gomemcache\n@ 3\n@ 1\n@ 2\n",
};

static void start_exported_proxy(void)
{
    test_server *proxy = test_reserve_server();
    test_expect(0, "ketama export twemproxy --listen %s > proxy.yml", proxy->address);
    start_proxy(proxy);
}

TEST_EACH(an_exported_pool_shares_its_keys_with_nutcracker, KT_COUNT(proxied_pools))
{
    write_with_servers("ketama.conf", proxied_pools[row]);
    start_exported_proxy();
    assert_all_hit_both_ways();
}

TEST_EACH(an_algorithm_is_exported_to_nutcracker_only_if_it_agrees, kt_algorithm_count)
{
    const char *name = kt_algorithms[row]->name;
    write_with_servers("ketama.conf", test_format("#: algorithm = %s\n@\n@\n@\n", name));
    if (strcmp(name, "ketama") == 0 || strcmp(name, "modulo") == 0) {
        start_exported_proxy();
        assert_all_hit_both_ways();
    } else {
        test_expect(1, "ketama export twemproxy");
    }
}

static const char *const python_pools[] = {
    "#: dialect = libmemcached\n@ 196608\n@ 65536\n@ 131072\n",
    "#: dialect = twemproxy\n@ 3\n@ 1\n@ 2\n",
    "#: dialect = libmemcached-consistent\n@\n@\n@\n",
};

TEST_EACH(an_exported_pool_shares_its_keys_with_pylibmc, KT_COUNT(python_pools))
{
    write_with_servers("ketama.conf", python_pools[row]);
    test_expect(0, "ketama export pylibmc > pool.py");
    assert_all_hit_both_ways();
}

static const struct {
    const char *target;
    const char *file;
} pure_python_pools[] = {
    {"pymemcache", "#: dialect = pymemcache\n@\n@\n@\n"},
    {"python-memcached", "#: dialect = php-memcache-standard\n@ 3\n@ 1\n@ 2\n"},
};

TEST_EACH(an_exported_pool_shares_its_keys_with_a_pure_python_client, KT_COUNT(pure_python_pools))
{
    write_with_servers("ketama.conf", pure_python_pools[row].file);
    test_expect(0, "ketama export %s > pool.py", pure_python_pools[row].target);
    assert_all_hit_both_ways();
    test_expect(1, "ketama export php-memcached");
}

static const char *const memcache_pools[] = {
    "#: dialect = php-memcache\n#: hash = fnv1a_32\n@ 3\n@ 1\n@ 2\n",
    "#: dialect = python-memcached\n@ 3\n@ 1\n@ 2\n",
};

TEST_EACH(an_exported_pool_shares_its_keys_with_phps_memcache, KT_COUNT(memcache_pools))
{
    write_with_servers("ketama.conf", test_format("#: timeout = 20s\n%s", memcache_pools[row]));
    test_expect(0,
                "ketama export php-memcache > pool.php && php -r '$m = require \"pool.php\"; "
                "for ($i = 0; $i < %d; $i++) $m->set(\"$i:php\", \"php\");'",
                KEYS);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (int i = 0; i < KEYS; i++)
        ck_assert_str_eq(test_get(client, test_format("%d:php", i)), "php");
}

static void store_through_libmemcached(void)
{
    test_outcome exported = test_expect(0, "ketama export libmemcached");
    memcached_st *handle = memcached(exported.out, exported.out_length);
    require(handle != NULL, "libmemcached refuses %s", exported.out);
    for (int i = 0; i < KEYS; i++) {
        const char *key = test_format("c%d", i);
        ck_assert_int_eq(memcached_set(handle, TEXT(key), TEXT("c"), 0, 0), MEMCACHED_SUCCESS);
    }
    memcached_free(handle);
}

TEST_EACH(an_exported_namespace_is_shared_with_php_and_libmemcached, 2)
{
    write_with_servers("ketama.conf",
                       test_format("#: dialect = libmemcached\n#: timeout = 20s\n"
                                   "#: namespace = it's$a:\n#: namespace-hashed = %s\n@\n@\n@\n",
                                   row == 0 ? "no" : "yes"));
    store_through_libmemcached();
    test_expect(0,
                "ketama export php-memcached > pool.php && php -r '$m = require \"pool.php\"; "
                "for ($i = 0; $i < %d; $i++) $m->set(\"php$i\", \"php\");'",
                KEYS);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    for (int i = 0; i < KEYS; i++) {
        ck_assert_str_eq(test_get(client, test_format("c%d", i)), "c");
        ck_assert_str_eq(test_get(client, test_format("php%d", i)), "php");
    }
}

static void import_from_python(const char *behavior, const char *dialect)
{
    write_with_servers("list", "@:3,@:1,@:2");
    test_write("pool.py", test_format("import pylibmc\n"
                                      "client = pylibmc.Client(open('list').read().split(','), "
                                      "behaviors={'%s': True})\n",
                                      behavior));
    test_expect(0, "ketama import list --dialect %s --output ketama.conf", dialect);
}

TEST(an_imported_list_shares_its_keys_with_weighted_pylibmc)
{
    import_from_python("ketama_weighted", "libmemcached");
    assert_all_hit_both_ways();
}

TEST(an_imported_list_shares_its_keys_with_consistent_pylibmc)
{
    import_from_python("ketama", "libmemcached-consistent");
    assert_all_hit_both_ways();
}

TEST(the_wrong_dialect_misses_both_ways)
{
    import_from_python("ketama_weighted", "libmemcached-consistent");
    hits found = exchange_keys();
    ck_assert_int_lt(found.ours, KEYS * 3 / 4);
    ck_assert_int_lt(found.theirs, KEYS * 3 / 4);
}
