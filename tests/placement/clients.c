/* Random pools, placed by the installed clients and by us. CLIENTS_SEED picks other pools. */
#include "placement/cases.h"
#include "support/command.h"
#include "support/server.h"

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
} proxies[] = {{"twemproxy-modula", 18}, {"twemproxy", 2}};

TEST_EACH(random_pools_agree_with_the_installed_nutcracker, KT_COUNT(proxies))
{
    const char *options = test_format("--statistics %s --servers", test_reserve_server()->address);
    for (size_t i = 0; i < SERVERS; i++)
        options = test_format("%s %s", options, test_start_server("")->address);
    ck_assert_uint_ge(record_and_check(proxies[row].dialect, options), proxies[row].cases);
}
