/* What import and export claim about placement, held against the real clients. */
#include "peers.h"

#include "base/buffer.h"
#include "placement/algorithms.h"
#include "support/command.h"
#include "support/files.h"

#include <math.h>

#define WEIGHTED "127.0.0.1:11211 3\n127.0.0.2:11212 1\ncache.invalid 0\n"
#define EQUAL "127.0.0.1:11211\n127.0.0.2:11212\ncache.invalid\n"
#define LIBMEMCACHED "#: dialect = libmemcached\n"
#define CONSISTENT "#: dialect = libmemcached-consistent\n"

/* Four standard errors of a share of PEER_KEYS keys. */
#define SAMPLING_ERROR 0.045

enum { PHP = 1, PYLIBMC = 2, STRING = 4, ALL = PHP | PYLIBMC | STRING };

static const struct {
    const char *name;
    double (*differs)(const ketama_pool *pool, const char *exported);
    unsigned bit;
} targets[] = {
    {"php-memcached", peer_php_differs, PHP},
    {"pylibmc", peer_pylibmc_differs, PYLIBMC},
    {"libmemcached", peer_libmemcached_differs, STRING},
};

/* Returns the share that export reports, having checked it. */
static double export_and_compare(const char *pool_file, size_t target)
{
    test_write("ketama.conf", pool_file);
    json_t *report =
        test_json(test_expect(0, "ketama export %s --force --json", targets[target].name).out);
    double claimed = test_json_number(report, "stock_disagreement");
    double real = targets[target].differs(test_pool(pool_file),
                                          json_string_value(json_object_get(report, "text")));
    ck_assert_msg(claimed == 0 ? real == 0 : fabs(real - claimed) < SAMPLING_ERROR,
                  "%s: export says that %g differs, but %g does", targets[target].name, claimed,
                  real);
    return claimed;
}

static const struct {
    const char *file;
    unsigned exact; /* the targets that can match it */
    unsigned unable;
} pools[] = {
    {LIBMEMCACHED WEIGHTED, ALL, 0},
    {LIBMEMCACHED EQUAL, ALL, 0},
    {LIBMEMCACHED "#: hash = fnv1a_64\n#: pin = 3/3\n" EQUAL, ALL, 0},
    {LIBMEMCACHED "#: hash = jenkins\n" WEIGHTED, ALL, 0},
    {CONSISTENT "#: hash = murmur3\n" EQUAL, PHP, 0},
    {"#: algorithm = modulo\n#: hash = crc32\n" EQUAL "127.0.0.1 name=again\n", ALL, 0},
    {"#: dialect = twemproxy\n#: hash = md5\n127.0.0.1 name=a\n127.0.0.2 name=b\n127.0.0.1 "
     "name=c\n",
     0, 0},
    {CONSISTENT WEIGHTED, ALL, 0},
    {CONSISTENT EQUAL, ALL, 0},
    {CONSISTENT "#: hash = md5\n" EQUAL, ALL, 0},
    {"#: dialect = twemproxy\n" EQUAL, ALL, 0},
    {"127.0.0.1:7 600\n127.0.0.1:8 200\n", ALL, 0},
    {LIBMEMCACHED "127.0.0.1 196608\n127.0.0.2 65536\n", ALL, 0},
    {LIBMEMCACHED "127.0.0.1 4000000007\n127.0.0.2 1234567891\n", ALL, 0},
    {LIBMEMCACHED "[::1]:7 2\n[::1] 1\nudp 1\n", ALL, STRING},
    {LIBMEMCACHED "/a.sock\n/b.sock\n", ALL, 0},
    {LIBMEMCACHED "/a.sock 3\n/b.sock 1\n", PHP | STRING, 0},
    {LIBMEMCACHED "#: pin = 4/2\n" WEIGHTED, 0, 0},
    {"#: dialect = uhashring\n" WEIGHTED, 0, 0},
    {"#: dialect = memcached-fast\n127.0.0.1 0.5\n127.0.0.2 1.25\n", 0, 0},
};

TEST_EACH(export_matches_where_it_can_and_tells_the_truth_where_not, KT_COUNT(pools))
{
    for (size_t i = 0; i < KT_COUNT(targets); i++) {
        if ((pools[row].unable & targets[i].bit) == 0)
            ck_assert_msg((export_and_compare(pools[row].file, i) == 0) ==
                              ((pools[row].exact & targets[i].bit) != 0),
                          "%s", targets[i].name);
    }
}

TEST_EACH(export_tells_the_truth_about_every_algorithm, KT_COUNT(targets))
{
    for (size_t i = 0; i < kt_algorithm_count; i++) {
        const char *name = kt_algorithms[i]->name;
        double share = export_and_compare(test_format("#: algorithm = %s\n" EQUAL, name), row);
        ck_assert((share == 0) == (strcmp(name, "modulo") == 0));
    }
}

TEST(export_names_a_hash_that_libmemcached_lacks)
{
    test_write("ketama.conf", LIBMEMCACHED "#: hash = hsieh\n" EQUAL);
    assert_contains(test_expect(1, "ketama export pylibmc").err,
                    "Debian builds it, lacks the hash");
    test_write("ketama.conf", LIBMEMCACHED "#: hash = crc16\n" EQUAL);
    assert_contains(test_expect(1, "ketama export pylibmc").err, "pylibmc lacks the hash crc16");
}

/* Servers and settings in any order. */
static const char *random_options(uint64_t *seed)
{
    static const char *const settings[] = {
        "--DISTRIBUTION=consistent",
        "--DISTRIBUTION=consistent",
        "--distribution=CONSISTENT,md5",
        "--DISTRIBUTION=modula",
        "--SORT-HOSTS",
        "--REMOVE-FAILED-SERVERS=2",
        "--NUMBER-OF-REPLICAS=0",
        "--RANDOMIZE-REPLICA-READ",
    };
    static const char *const hashes[] = {"md5",      "FNV1A_64", "fnv1_64", "fnv1_32",
                                         "fnv1a_32", "CRC",      "jenkins", "murmur"};
    kt_buffer text = {0};
    uint32_t hash_at = test_between(seed, 0, 15);
    kt_buffer_printf(&text, "--SERVER=m.invalid%s",
                     test_between(seed, 0, 1) ? " --DISTRIBUTION=consistent" : "");
    for (uint32_t i = 0; i < 9; i++) {
        uint32_t kind = test_between(seed, 0, 5);
        if (i == hash_at)
            kt_buffer_printf(&text, " --HASH=%s",
                             hashes[test_between(seed, 0, KT_COUNT(hashes) - 1)]);
        else if (kind < 2)
            kt_buffer_printf(&text, " --SERVER=127.0.0.%u:%u/?%u", 9 - i, kind ? 11211 : i,
                             test_between(seed, 0, 2));
        else if (kind == 2)
            kt_buffer_printf(&text, " --SOCKET=\"/%u.sock\"/?%u", i, test_between(seed, 1, 2));
        else
            kt_buffer_printf(&text, " %s", settings[test_between(seed, 0, KT_COUNT(settings) - 1)]);
    }
    return test_keep(text.data);
}

TEST(an_imported_string_places_keys_as_libmemcached_does_whatever_its_order)
{
    enum { TRIES = 100 };
    uint64_t seed = 1;
    size_t accepted = 0;
    for (size_t i = 0; i < TRIES; i++) {
        const char *options = random_options(&seed);
        test_write("input", options);
        test_outcome result = test_run("ketama import input");
        require(result.status == 0 || result.status == 2, "%s\n%s", options, result.err);
        if (result.status == 0)
            require(peer_libmemcached_differs(test_pool(result.out), options) == 0, "%s\n%s",
                    options, result.out);
        accepted += result.status == 0;
    }
    ck_assert_uint_gt(accepted, TRIES / 2);
}

TEST(options_that_import_passes_over_do_not_move_a_key_in_libmemcached)
{
    /* libmemcached does not take them all at once. */
    static const char *const groups[] = {
        "--BINARY-PROTOCOL --BUFFER-REQUESTS --CONNECT-TIMEOUT=9 --FETCH-VERSION "
        "--IO-BYTES-WATERMARK=9 --IO-KEY-PREFETCH=9 --IO-MSG-WATERMARK=9 --POLL-TIMEOUT=9 "
        "--POOL-MAX=9 --POOL-MIN=1 --RANDOMIZE-REPLICA-READ --RCV-TIMEOUT=9 --RETRY-TIMEOUT=9 "
        "--SND-TIMEOUT=9 --SOCKET-RECV-SIZE=9 --SOCKET-SEND-SIZE=9 --SUPPORT-CAS "
        "--TCP-KEEPALIVE --TCP-KEEPIDLE --TCP-NODELAY --USER-DATA",
        "--NOREPLY --USE-UDP --VERIFY-KEY",
    };
    for (size_t i = 0; i < KT_COUNT(groups); i++) {
        const char *options = test_format(
            "--DISTRIBUTION=consistent --SERVER=127.0.0.1/?2 --SERVER=127.0.0.2 %s", groups[i]);
        test_write("input", options);
        const ketama_pool *pool = test_pool(test_expect(0, "ketama import input").out);
        ck_assert(peer_libmemcached_differs(pool, options) == 0);
    }
}

static const struct {
    memcached_behavior_t behavior;
    const char *arguments;
} set_in_code[] = {
    {MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED, "--dialect libmemcached --hash md5"},
    {MEMCACHED_BEHAVIOR_KETAMA, "--dialect libmemcached-consistent"},
};

TEST_EACH(a_dialect_stands_for_the_behavior_that_code_sets_afterwards, KT_COUNT(set_in_code))
{
    const char *options = "--HASH=fnv1a_64 --SERVER=127.0.0.1/?3 --SERVER=127.0.0.2:7";
    test_write("input", options);
    test_outcome imported = test_expect(0, "ketama import input %s", set_in_code[row].arguments);
    memcached_st *handle = memcached(options, strlen(options));
    memcached_behavior_set(handle, set_in_code[row].behavior, 1);
    ck_assert(peer_handle_differs(test_pool(imported.out), handle) == 0);
    memcached_free(handle);
}
