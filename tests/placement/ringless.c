/* Seeded properties of the dialects that have no ring, and what is frozen of them. */
#include "choice/describe.h"
#include "placement/counting.h"
#include "support/pools.h"

enum { MOST = 40, KEYS = 300 };

/* Of five servers in two zones. The lists are those of KEYS keys, summed up. */
static const struct {
    const char *name;
    uint64_t fingerprint;
    uint64_t lists;
} dialects[] = {
    {"pymemcache", 0xaae9680a1582abb4, 0xfaa541475933f28c},
    {"pymemcache-bytes", 0x81bde35b1c2f4815, 0xb7b97c5dfad365cb},
    {"python-memcached", 0x3ab342ef39592c4b, 0x7d799a4df1c809d4},
    {"php-memcache-standard", 0x3ab342ef39592c4b, 0x7d799a4df1c809d4},
    {"gomemcache", 0xd974b57ac274303b, 0x001819e1c0eae8dc},
    {"twemproxy-modula", 0x4b6317630e25258e, 0x702b0194cc99b1c5},
    {"php-memcache", 0x791148f46a1cc428,
     0x73ffb55d2e6953d7}, /* a ring, but with buckets before it */
};

enum { RINGLESS = KT_COUNT(dialects) - 1 };

static bool has_buckets(size_t row)
{
    return kt_dialect_named(dialects[row].name)->mechanism == KT_BY_BUCKETS;
}

/* Server i is at port i + 1, and absent if its weight is 0. */
static const char *text_of(size_t row, const uint32_t weights[MOST], uint32_t zones)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: dialect = %s\n", dialects[row].name);
    for (uint32_t i = 0; i < MOST; i++) {
        if (weights[i] > 0)
            kt_buffer_printf(&text, "127.0.0.%u:%u %u zone=z%u\n", 1 + i * i % 250, i + 1,
                             has_buckets(row) ? weights[i] : 1, i % zones);
    }
    return test_keep(text.data);
}

static uint32_t weigh_at_random(uint32_t weights[MOST], uint64_t *seed)
{
    const uint32_t count = test_between(seed, 3, MOST - 1);
    for (uint32_t i = 0; i < MOST; i++)
        weights[i] = i < count ? test_between(seed, 1, 9) : 0;
    return count;
}

TEST(these_tests_cover_every_dialect_that_has_no_ring)
{
    size_t found = 0;
    for (size_t i = 0; i < kt_dialect_count; i++) {
        if (!kt_dialect_has_ring(&kt_dialects[i]))
            ck_assert_str_eq(kt_dialects[i].name, dialects[found++].name);
    }
    ck_assert_uint_eq(found, RINGLESS);
}

TEST_EACH(fingerprints_and_preference_lists_never_change, KT_COUNT(dialects))
{
    const ketama_pool *pool = test_pool(text_of(row, (uint32_t[MOST]){3, 1, 4, 1, 5}, 2));
    uint64_t sum = 0;
    for (size_t i = 0; i < KEYS; i++) {
        uint32_t list[5];
        const test_key key = test_key_at(i);
        ck_assert_uint_eq(ketama_pool_preference(pool, key.text, key.length, list, 5), 5);
        for (size_t place = 0; place < 5; place++)
            sum = kt_mix(sum + list[place]);
    }
    ck_assert_uint_eq(ketama_pool_fingerprint(pool), dialects[row].fingerprint);
    ck_assert_uint_eq(sum, dialects[row].lists);
}

TEST_EACH(the_diff_agrees_with_counted_keys, RINGLESS)
{
    uint64_t seed = row;
    for (size_t round = 0; round < 3; round++) {
        uint32_t weights[MOST];
        const uint32_t count = weigh_at_random(weights, &seed);
        const char *before = text_of(row, weights, 1);
        weights[round == 0 ? count : test_between(&seed, 0, count - 1)] = round == 1 ? 0 : 10;
        const ketama_change change = assert_diff_is_true(before, text_of(row, weights, 1));
        ck_assert((change.needless > 0) == has_buckets(row));
        ck_assert(change.changed == (change.moved > 0));
        ck_assert_str_eq(change.pin, "");
    }
}

/* So the second replica is where a key goes when its owner's line does. */
TEST_EACH(the_second_choice_is_the_owner_without_the_first, RINGLESS)
{
    uint64_t seed = row;
    uint32_t weights[MOST];
    const uint32_t count = weigh_at_random(weights, &seed);
    const ketama_pool *whole = test_pool(text_of(row, weights, 1));
    for (size_t i = 0; i < KEYS; i++) {
        const test_key key = test_key_at(i);
        uint32_t list[MOST];
        require(ketama_pool_preference(whole, key.text, key.length, list, MOST) == count &&
                    list[0] == ketama_pool_locate(whole, key.text, key.length),
                "%s has a bad list", key.text);
        uint64_t seen = 0;
        for (uint32_t place = 0; place < count; place++)
            seen |= (uint64_t)1 << list[place];
        require(seen == ((uint64_t)1 << count) - 1, "%s has a server twice", key.text);

        uint32_t fewer[MOST];
        memcpy(fewer, weights, sizeof fewer);
        fewer[list[0]] = 0;
        ck_assert_str_eq(test_owner(test_pool(text_of(row, fewer, 1)), key.text),
                         ketama_pool_address(whole, list[1]));
    }
}

TEST_EACH(a_list_takes_each_zone_before_any_twice, RINGLESS)
{
    const ketama_pool *pool = test_pool(text_of(row, (uint32_t[MOST]){9, 1, 2, 9, 1, 1, 9}, 3));
    for (size_t i = 0; i < KEYS; i++) {
        const test_key key = test_key_at(i);
        uint32_t list[3];
        ketama_pool_preference(pool, key.text, key.length, list, 3);
        require((1 << list[0] % 3 | 1 << list[1] % 3 | 1 << list[2] % 3) == 7, "%s", key.text);
    }
}

TEST(later_choices_go_by_weight_and_never_to_a_server_without_any)
{
    const ketama_pool *pool = test_pool("#: dialect = gomemcache\n127.0.0.1:1 9000\n127.0.0.1:2 0\n"
                                        "127.0.0.1:3 1\n127.0.0.1:4 9000\n127.0.0.1:5 3\n");
    double heavier_first = 0;
    for (size_t i = 0; i < 4000; i++) {
        const test_key key = test_key_at(i);
        uint32_t list[5];
        require(ketama_pool_preference(pool, key.text, key.length, list, 5) == 4, "not four");
        heavier_first += list[2] == 4;
    }
    ck_assert_double_eq_tol(heavier_first / 4000, 0.75, 0.03);
}

TEST_EACH(any_bytes_of_any_length_have_an_owner, RINGLESS)
{
    const ketama_pool *pool = test_pool(text_of(row, (uint32_t[MOST]){1, 2, 3}, 1));
    char key[2000];
    memset(key, 0xff, sizeof key);
    for (size_t length = 0; length <= sizeof key; length += length < 260 ? 1 : 290) {
        uint32_t list[2];
        ketama_pool_preference(pool, length > 0 ? key : NULL, length, list, 2);
        require(list[0] == ketama_pool_locate(pool, length > 0 ? key : NULL, length) &&
                    list[0] + list[1] <= 3 && list[0] != list[1],
                "at %zu bytes", length);
    }
}

#define A "127.0.0.1:1"
#define B "127.0.0.1:2"
#define C "127.0.0.1:3"

static const struct {
    const char *dialect;
    const char *before;
    const char *after;
    const char *warning;
} changes[] = {
    {"gomemcache", A "\n" B, A "\n" B "\n" C, "when the total weight changes"},
    {"gomemcache", A "\n" B, B "\n" A, A " loses keys, because"},
    {"gomemcache", A " 2\n" B "\n" C, A "\n" B "\n" C " 2", B " loses keys, because"},
    {"gomemcache", A " 2\n" B " 2", A " 2\n" B "\n" C, NULL},
    {"gomemcache", A "\n" B, C "\n" B, NULL},
    {"twemproxy-modula", A "\n" B, B "\n" A, NULL},
    {"twemproxy-modula", A "\n" B, C "\n" B, B " loses keys, because"},
    {"pymemcache", A "\n" B, C "\n" B "\n" A, NULL},
};

TEST_EACH(a_change_that_moves_other_servers_keys_is_costly, KT_COUNT(changes))
{
    const char *dialect = test_format("#: dialect = %s\n", changes[row].dialect);
    const char *before = test_format("%s%s", dialect, changes[row].before);
    const char *after = test_format("%s%s", dialect, changes[row].after);
    kt_buffer why = {0};
    ck_assert_int_eq(kt_pool_judge_change(test_pool(before), test_pool(after), &why),
                     changes[row].warning != NULL ? KT_CHANGE_COSTLY : KT_CHANGE_FINE);
    if (changes[row].warning != NULL)
        assert_contains(why.data, changes[row].warning);
    kt_buffer_clear(&why);
    assert_diff_is_true(before, after);
}

static const struct {
    const char *before;
    const char *after;
    bool alike;
} switches[] = {
    {"python-memcached", "php-memcache-standard", true},
    {"gomemcache", "python-memcached\n#: hash = crc32a", true},
    {"gomemcache", "python-memcached", false},
    {"pymemcache", "pymemcache-bytes", false},
    {"pymemcache", "gomemcache", false},
    {"php-memcache", "php-memcache\n#: hash = fnv1a_32", false},
};

TEST_EACH(dialects_share_a_fingerprint_only_if_they_place_alike, KT_COUNT(switches))
{
    const char *servers = "\n" A "\n" B "\n" C;
    ketama_change change;
    assert_status(
        ketama_pool_diff(test_pool(test_format("#: dialect = %s%s", switches[row].before, servers)),
                         test_pool(test_format("#: dialect = %s%s", switches[row].after, servers)),
                         &change, NULL),
        KETAMA_OK);
    ck_assert(change.changed != switches[row].alike);
    ck_assert(switches[row].alike ? change.moved == 0 : change.moved > 0.5);
}
