/* Random pools, placed by the installed clients and by us. CLIENTS_SEED picks other pools. */
#include "support/clients.h"
#include "placement/cases.h"
#include "support/command.h"
#include "support/pools.h"

#include <stdlib.h>

enum { KEYS = 100, SERVERS = 5 };

static size_t record_and_check(const char *dialect, const char *options)
{
    const char *seed = getenv("CLIENTS_SEED");
    test_expect(0,
                "/usr/bin/python3 '%s/tests/placement/clients/record.py' %s --keys %d --seed %s %s",
                test_source_dir, dialect, KEYS, seed != NULL ? seed : "2", options);
    return check_cases(".", KEYS);
}

static const char *const libraries[] = {"pymemcache", "pymemcache-bytes", "python-memcached",
                                        "php-memcache", "php-memcache-standard"};

TEST_EACH(random_pools_agree_with_the_installed_client, KT_COUNT(libraries))
{
    ck_assert_uint_ge(record_and_check(libraries[row], ""), 12);
}

static const struct {
    const char *dialect;
    size_t cases;
} proxies[] = {{"twemproxy-modula", 19}, {"twemproxy", 2}};

TEST_EACH(random_pools_agree_with_the_installed_nutcracker, KT_COUNT(proxies))
{
    const char *options = test_format("--statistics %s --servers", test_reserve_server()->address);
    for (size_t i = 0; i < SERVERS; i++)
        options = test_format("%s %s", options, test_start_server("")->address);
    ck_assert_uint_ge(record_and_check(proxies[row].dialect, options), proxies[row].cases);
}

/* Each stores the numbered keys under the prefix app:, on the servers in its arguments. */
static const char *const writers[][2] = {
    {"pymemcache",
     "/usr/bin/python3 -c 'import sys, pymemcache\n"
     "pool = pymemcache.HashClient(sys.argv[1:], key_prefix=b\"app:\", default_noreply=False)\n"
     "pool.set_many({f\"user:{i}\": \"v\" for i in range(100)})'"},
    {"python-memcached", "/usr/bin/python3 -c 'import sys, memcache\n"
                         "values = {f\"user:{i}\": \"v\" for i in range(100)}\n"
                         "memcache.Client(sys.argv[1:]).set_multi(values, key_prefix=\"app:\")'"},
    {"php-memcache",
     "php -d memcache.prefix_static_key=app: -r '$pool = new Memcache();"
     "foreach (array_slice($argv, 1) as $a) $pool->addServer(...explode(\":\", $a));"
     "for ($i = 0; $i < 100; $i++) $pool->set(\"user:$i\", \"v\");'"},
};

TEST_EACH(a_namespace_finds_what_the_client_stored_under_its_prefix, KT_COUNT(writers))
{
    const test_fleet fleet = test_start_fleet(3);
    const char *arguments = "";
    const char *lines = "";
    for (size_t i = 0; i < fleet.count; i++) {
        arguments = test_format("%s %s", arguments, fleet.servers[i]->address);
        lines = test_format("%s%s\n", lines, fleet.servers[i]->address);
    }
    test_expect(0, "%s%s", writers[row][1], arguments);
    ketama_client *client = test_open_client(
        test_format("#: dialect = %s\n#: namespace = app:\n", writers[row][0]), lines);
    for (size_t i = 0; i < KEYS; i++)
        ck_assert_str_eq(test_get(client, test_key_at(i).text), "v");
}
