/* The rules of docs/dialects.md that the real clients' vectors do not reach. */
#include "pool/pool.h"
#include "support/pools.h"

#include <zlib.h>

static const char *in_dialect(const char *dialect, const char *text)
{
    return test_format("#: dialect = %s\n%s\n", dialect, text);
}

static const char *refusal_of(const char *text)
{
    ketama_pool *pool = NULL;
    ketama_diag diag = {0};
    ketama_status status = ketama_pool_parse(&pool, text, strlen(text), &diag);
    ketama_pool_release(pool);
    return status == KETAMA_BAD_CONFIG ? test_format("%s", diag.message) : NULL;
}

static const char *const addresses[] = {"Cache.invalid:11211", "Cache.invalid", "127.0.0.1:11212",
                                        "[::1]:11211",         "[::1]:11212",   "/run/mc",
                                        "[::1] name=a:11211"};

/* What each of those is called on the ring. */
static const struct {
    const char *dialect;
    const char *identities;
} spellings[] = {
    {"libketama",
     "Cache.invalid:11211 Cache.invalid 127.0.0.1:11212 [::1]:11211 [::1]:11212 /run/mc a:11211"},
    {"libmemcached", "Cache.invalid Cache.invalid 127.0.0.1:11212 ::1 ::1:11212 /run/mc:0 a:11211"},
    {"libmemcached-consistent",
     "Cache.invalid Cache.invalid 127.0.0.1:11212 ::1 ::1:11212 /run/mc:0 a:11211"},
    {"twemproxy", "Cache.invalid Cache.invalid 127.0.0.1:11212 ::1 ::1:11212 /run/mc: a:11211"},
    {"spymemcached", "Cache.invalid:11211 Cache.invalid:11211 127.0.0.1:11212 "
                     "[0:0:0:0:0:0:0:1]:11211 [0:0:0:0:0:0:0:1]:11212 /run/mc a:11211"},
    {"spymemcached\n#: label = libmemcached",
     "Cache.invalid Cache.invalid 127.0.0.1:11212 0:0:0:0:0:0:0:1 0:0:0:0:0:0:0:1:11212 /run/mc "
     "a:11211"},
    {"dalli",
     "Cache.invalid:11211 Cache.invalid:11211 127.0.0.1:11212 ::1:11211 ::1:11212 /run/mc a:11211"},
    {"uhashring",
     "Cache.invalid:11211 Cache.invalid 127.0.0.1:11212 [::1]:11211 [::1]:11212 /run/mc a:11211"},
    {"memcached-fast", "Cache.invalid:11211 Cache.invalid:11211 127.0.0.1:11212 [::1]:11211 "
                       "[::1]:11212 /run/mc a:11211"},
    {"node-hashring",
     "Cache.invalid Cache.invalid 127.0.0.1:11212 [::1]:11211 [::1]:11212 /run/mc a:11211"},
    {"php-memcache", "Cache.invalid:11211 Cache.invalid:11211 127.0.0.1:11212 [::1]:11211 "
                     "[::1]:11212 unix:///run/mc:0 a:11211"},
    {"pymemcache",
     "Cache.invalid:11211 Cache.invalid:11211 127.0.0.1:11212 ::1:11211 ::1:11212 /run/mc a:11211"},
    {"twemproxy-modula",
     "Cache.invalid Cache.invalid 127.0.0.1:11212 ::1 ::1:11212 /run/mc: a:11211"},
};

TEST_EACH(each_client_spells_an_address_its_own_way, KT_COUNT(spellings))
{
    const char *identities = "";
    for (size_t i = 0; i < KT_COUNT(addresses); i++) {
        const ketama_pool *pool = test_pool(in_dialect(spellings[row].dialect, addresses[i]));
        identities = test_format("%s %s", identities, pool->layout.members[0].identity);
    }
    ck_assert_str_eq(identities + 1, spellings[row].identities);
}

static const struct {
    const char *line;
    kt_span hashed; /* the host, a NUL, the port, and a previous point of 0 */
} chains[] = {
    {"127.0.0.1", {"127.0.0.1\00011211\0\0\0\0", 19}},
    {"[::1]:11212", {"[::1]\00011212\0\0\0\0", 15}},
    {"[::1]:11212 name=::1:11212", {"::1\00011212\0\0\0\0", 13}},
    {"/run/mc:1", {"/run/mc:1\0\0\0\0\0", 14}},
};

TEST_EACH(a_crc_chain_starts_from_the_host_and_port, KT_COUNT(chains))
{
    const kt_ring *ring =
        kt_pool_ring(test_pool(in_dialect("memcached-fast\n#: points = 1", chains[row].line)));
    kt_span hashed = chains[row].hashed;
    ck_assert_uint_eq(ring->count, 1);
    ck_assert_uint_eq(kt_ring_point(ring, 0).value,
                      crc32_z(0, (const Bytef *)hashed.start, hashed.length));
}

/* A weight of - is left unwritten. */
static const struct {
    const char *dialect;
    const char *weights;
    const char *labels;
} counts[] = {
    {"libketama", "1 18 21", "3 54 62"},
    {"libmemcached", "1 18 21", "3 54 63"},
    {"node-hashring", "1 18 21", "3 54 63"},
    {"uhashring", "1 18 21", "3 54 63"},
    {"libketama", "1 1 1 10 12", "8 8 8 80 96"},
    {"libmemcached", "1 1 1 10 12", "7 7 7 80 95"},
    {"twemproxy", "1 1 1 10 12", "7 7 7 80 95"},
    {"spymemcached", "1 1 1 10 12", "7 7 7 80 95"},
    {"dalli", "1 2 4", "68 137 274"},
    /* A weight is rounded to a float first, except where the sum is in doubles or integers. */
    {"libketama", "16777216 16777217", "40 40"},
    {"libmemcached", "16777216 16777217", "40 40"},
    {"node-hashring", "16777216 16777217", "39 40"},
    {"uhashring", "16777216 16777217", "39 40"},
    {"dalli", "4294967295 4294967295", "160 160"},
    /* A server with no labels still counts in n. */
    {"libketama", "1 1000", "0 79"},
    {"libmemcached", "0 3", "20 60"},
    {"node-hashring", "0 3", "20 60"},
    {"spymemcached", "0 3", "0 80"},
    {"uhashring", "0 3", "0 80"},
    {"dalli", "0 3", "0 320"},
    {"libmemcached-consistent", "0 1 -", "100 100 100"},
    {"libmemcached-consistent", "0 3", "20 60"},
    {"memcached-fast", "1 2.5 0.003 0.004", "160 400 0 1"},
    {"memcached-fast\n#: points = 3", "0.5 0.49", "2 1"},
    /* Under a pin, a line's count depends on that line alone. */
    {"memcached-fast\n#: pin = 7/2", "1 2.5", "160 400"},
    {"libmemcached-consistent\n#: pin = 2/2", "1 1 3", "100 100 300"},
    {"libmemcached-consistent\n#: pin = 4/2", "1 1", "20 20"},
    {"spymemcached\n#: pin = 25/25", "- 1 2", "40 39 79"},
    {"dalli\n#: pin = 4/2", "1 3 5", "80 240 400"},
};

TEST_EACH(weights_become_labels_by_the_clients_arithmetic, KT_COUNT(counts))
{
    const char *lines = "";
    char *weights = test_format("%s", counts[row].weights);
    for (unsigned port = 1; weights != NULL; port++) {
        const char *weight = strsep(&weights, " ");
        lines = test_format("%s127.0.0.1:%u %s\n", lines, port, weight[0] != '-' ? weight : "");
    }
    const ketama_pool *pool = test_pool(in_dialect(counts[row].dialect, lines));
    const char *labels = "";
    for (uint32_t server = 0; server < ketama_pool_count(pool); server++)
        labels = test_format("%s %u", labels, kt_layout_labels(&pool->layout, server));
    ck_assert_str_eq(labels + 1, counts[row].labels);
}

TEST(the_pin_decides_whether_consistent_points_are_plain)
{
    const char *plain = in_dialect("libmemcached-consistent", "#: pin = 2/2\na.invalid 3");
    const char *weighted = in_dialect("libmemcached-consistent", "#: pin = 4/2\na.invalid 1");
    ck_assert_uint_eq(kt_pool_ring(test_pool(plain))->count, 300);
    ck_assert_uint_eq(kt_pool_ring(test_pool(weighted))->count, 20 * 4);
}

#define IN_FLOATS " 25 47 50 55 61 71 94 100"

static const struct {
    const char *dialect;
    const char *sizes;
    double weight;
    bool weight_written;
} short_pools[] = {
    {"libketama", " 61", 1, true},
    {"libmemcached", IN_FLOATS, 1, false},
    {"libmemcached-consistent", IN_FLOATS, 2, true},
    {"twemproxy", IN_FLOATS, 1, true},
    {"spymemcached", IN_FLOATS, 1, true},
    {"spymemcached", "", 1, false},
    {"node-hashring", " 7 14 28 49 56 98", 1, true},
    {"uhashring", "", 1, true},
};

TEST_EACH(equal_servers_get_39_labels_at_the_known_pool_sizes, KT_COUNT(short_pools))
{
    const char *sizes = "";
    for (uint32_t size = 1; size <= 100; size++) {
        kt_count_inputs inputs = {.weight = short_pools[row].weight,
                                  .weight_written = short_pools[row].weight_written,
                                  .totals = {(uint64_t)short_pools[row].weight * size, size}};
        uint32_t labels = kt_dialect_labels(kt_dialect_named(short_pools[row].dialect), &inputs);
        require(labels == 39 || labels == 40, "%u servers get %u labels", size, labels);
        if (labels == 39)
            sizes = test_format("%s %u", sizes, size);
    }
    ck_assert_str_eq(sizes, short_pools[row].sizes);
}

static const struct {
    const char *text;
    const char *taken_by;
    const char *refusal;
} extras[] = {
    {"#: hash = crc32a",
     " libmemcached libmemcached-consistent twemproxy php-memcache python-memcached "
     "php-memcache-standard twemproxy-modula",
     "has no hash option"},
    {"#: hash-tag = {}", " twemproxy twemproxy-modula", "has no hash-tag option"},
    {"#: pin = 1/1",
     " libketama libmemcached libmemcached-consistent twemproxy spymemcached dalli uhashring "
     "memcached-fast node-hashring php-memcache",
     "has no pin option"},
    {"#: points = 150", " memcached-fast", "has no points option"},
    {"b.invalid 1.5", " memcached-fast", "takes whole numbers only"},
    {"b.invalid 0",
     " libmemcached libmemcached-consistent spymemcached dalli uhashring node-hashring "
     "python-memcached gomemcache",
     "needs a weight above 0"},
};

TEST_EACH(what_a_client_lacks_is_refused, KT_COUNT(extras))
{
    const char *taken_by = "";
    for (size_t i = 0; i < kt_dialect_count; i++) {
        const char *name = kt_dialects[i].name;
        const char *refusal =
            refusal_of(in_dialect(name, test_format("%s\na.invalid 1", extras[row].text)));
        if (refusal == NULL)
            taken_by = test_format("%s %s", taken_by, name);
        else
            assert_contains(refusal, test_format("the %s dialect %s", name, extras[row].refusal));
    }
    ck_assert_str_eq(taken_by, extras[row].taken_by);
}

static const char *const bad_files[][3] = {
    {"twemproxy", "#: hash = sha1\na.invalid", "expected md5, fnv1a_64, one_at_a_time, crc32, "},
    {"twemproxy", "#: hash-tag = {\na.invalid", "two characters"},
    {"spymemcached", "#: label = java\na.invalid", "expected spymemcached or libmemcached"},
    {"twemproxy", "#: label = libmemcached\na.invalid", "expected whole or nutcracker"},
    {"dalli", "#: label = libmemcached\na.invalid", "the dalli dialect has no label option"},
    {"php-memcache", "#: hash = crc32\na.invalid",
     "expected crc32a, fnv1a_32, crc32a_session or fnv1a_32_session"},
    {"php-memcache-standard", "#: hash = fnv\na.invalid",
     "expected crc32a, fnv1a_32, crc32a_session or fnv1a_32_session"},
    {"python-memcached", "#: hash = md5\na.invalid", "expected crc32 or crc32a"},
    {"pymemcache", "a.invalid\nb.invalid 2", "the pymemcache dialect needs equal weights"},
    {"pymemcache", "#: algorithm = jump\na.invalid", "the jump algorithm has no dialect option"},
    {"gomemcache", "a.invalid 16000000\nb.invalid", "line 3: this server takes the total weight"},
    {"twemproxy-modula", "a.invalid 4294967295\nb.invalid 4294967295", "limit of 16,000,000"},
    {"php-memcache", "a.invalid 100001", "limit of 16,000,000 points"},
    {"memcached-fast", "#: points = 0\na.invalid", "bad points"},
    {"dalli", "a.invalid 0", "every weight is 0"},
    {"twemproxy", "a.invalid:11211\nb.invalid name=a.invalid", "duplicate name"},
    {"dali", "a.invalid", "unknown dialect"},
};

TEST_EACH(a_bad_value_is_refused_with_the_reason, KT_COUNT(bad_files))
{
    assert_contains(refusal_of(in_dialect(bad_files[row][0], bad_files[row][1])),
                    bad_files[row][2]);
}

static const char *const tagged[][3] = {
    {"{}", "a{b}c{d}", "b"}, {"{}", "a{}c{d}", "a{}c{d}"}, {"{}", "a}b{c", "a}b{c"},
    {"{}", "}{{b}}", "{b"},  {"$$", "a$b$c$", "b"},        {"$$", "a$b", "a$b"},
};

TEST_EACH(only_the_first_hash_tag_is_tried, KT_COUNT(tagged))
{
    const ketama_pool *pool = test_pool(
        in_dialect("twemproxy", test_format("#: hash-tag = %s\na.invalid", tagged[row][0])));
    ck_assert(kt_span_is(kt_layout_hashed_part(&pool->layout, kt_span_of(tagged[row][1])),
                         tagged[row][2]));
}
