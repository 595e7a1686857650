/* One address under several names, as the pool, its lists, the balancer and the diff take it. */
#include "placement/algorithms.h"
#include "pool/pool.h"
#include "support/pools.h"

#include <ketama/balancer.h>

#include <math.h>

#define A "a.invalid:7"
#define B "b.invalid:7"
#define SHARDS A " name=s1\n" B " name=s2\n" A " name=s3\n" B " name=s4\n"

enum { KEYS = 200, MOST_LINES = 90 };

static const char *const refusals[][2] = {
    {A " name=s1\n" A "\n" A " name=s2\nA.invalid:7\n",
     "duplicate server: A.invalid:7 is already on line 2"},
    {A " name=s1\n" A " name=s1\n", "duplicate name"},
    {A "\n" A " name=" A "\n", "duplicate name"},
    {A " name=s1 zone=x\n" A " name=s2 zone=y\n", "same zone= as on line 1"},
    {A " name=s1 zone=x\n" A " name=s2\n", "same zone= as on line 1"},
};

TEST_EACH(a_true_duplicate_and_a_second_zone_are_refused, KT_COUNT(refusals))
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, refusals[row][0], strlen(refusals[row][0]), &diag),
                  KETAMA_BAD_CONFIG);
    assert_contains(diag.message, refusals[row][1]);
}

TEST(each_line_has_an_index_and_knows_the_first_of_its_address)
{
    const ketama_pool *pool = test_pool(SHARDS "A.INVALID:7\n");
    ck_assert_uint_eq(ketama_pool_count(pool), 5);
    ck_assert_uint_eq(kt_pool_address_count(pool), 2);
    for (uint32_t i = 0; i < 5; i++)
        ck_assert_uint_eq(ketama_pool_first_listed(pool, i), i % 2);
    ck_assert_uint_eq(ketama_pool_first_listed(pool, 5), 5);
    ck_assert_str_eq(ketama_pool_name(pool, 2), "s3");
}

/* The list of the pool with an address for each name, less the repeats, is the list to expect. */
static void check_lists(const ketama_pool *shared, const ketama_pool *apart, uint32_t zones)
{
    for (size_t i = 0; i < KEYS / 10; i++) {
        test_key key = test_key_at(i);
        uint32_t all[MOST_LINES];
        uint32_t list[MOST_LINES];
        size_t names = ketama_pool_preference(apart, key.text, key.length, all, MOST_LINES);
        size_t wanted = i % 2 ? MOST_LINES : 3;
        size_t count = ketama_pool_preference(shared, key.text, key.length, list, wanted);
        bool seen[MOST_LINES] = {0};
        size_t expected = 0;
        for (size_t at = 0; at < names && expected < wanted; at++) {
            uint32_t first = ketama_pool_first_listed(shared, all[at]);
            if (!seen[first]) {
                require(expected < count && list[expected] == all[at], "%u zones, place %zu", zones,
                        expected);
                expected++;
            }
            seen[first] = true;
        }
        require(count == expected, "%zu servers for %zu", count, expected);
    }
}

TEST_EACH(a_preference_list_has_each_address_once_at_its_best_name, kt_algorithm_count)
{
    uint64_t seed = row;
    for (uint32_t round = 0; round < 6; round++) {
        const char *shared = test_format("#: algorithm = %s\n", kt_algorithms[row]->name);
        const char *apart = shared;
        uint32_t zones = 1 + round % 3;
        uint32_t addresses = round == 0 ? 1 : test_between(&seed, 2, MOST_LINES);
        for (uint32_t i = 0, lines = test_between(&seed, 2, MOST_LINES); i < lines; i++) {
            uint32_t port = test_between(&seed, 1, addresses);
            const char *rest = test_format("name=s%u zone=z%u\n", i, port % zones);
            shared = test_format("%sa.invalid:%u %s", shared, port, rest);
            apart = test_format("%sa.invalid:%u %s", apart, i + 1, rest);
        }
        check_lists(test_pool(shared), test_pool(apart), zones);
    }
}

TEST(an_address_is_listed_if_any_of_its_names_owns_keys)
{
    const ketama_pool *pool = test_pool("#: dialect = dalli\n" A " 0 name=s1\n" B " 0 name=s2\n" A
                                        " 1 name=s3\n" B " 0 name=s4\n" A " 1 name=s5\n");
    uint32_t list[3];
    ck_assert_uint_eq(ketama_pool_preference(pool, "k", 1, list, 3), 1);
    ck_assert_str_eq(ketama_pool_address(pool, list[0]), A);
}

TEST(the_balancer_bounds_an_address_by_the_weight_of_all_its_names)
{
    ketama_balancer *balancer = NULL;
    ketama_pool *pool = test_pool(A " name=s1\n" B " name=s2\n" A " 2 name=s3\n");
    assert_status(ketama_balancer_open(&balancer, pool, 0, NULL), KETAMA_OK);
    uint32_t taken[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        taken[i] = ketama_balancer_acquire(balancer, "hot", 3);
    ck_assert_uint_eq(ketama_balancer_server_load(balancer, 0), KEYS / 4 * 3);
    ck_assert_uint_eq(ketama_balancer_server_load(balancer, 2), KEYS / 4 * 3);
    ck_assert_uint_eq(ketama_balancer_server_load(balancer, 1), KEYS / 4);
    for (size_t i = 0; i < KEYS; i++)
        require(ketama_balancer_release(balancer, taken[i]) == KETAMA_OK, "release %zu", i);
    assert_status(ketama_balancer_release(balancer, 2), KETAMA_BAD_ARGUMENT);
    ketama_balancer_close(balancer);
}

static ketama_change change_between(const ketama_pool *before, const ketama_pool *after)
{
    ketama_change change;
    assert_status(ketama_pool_diff(before, after, &change, NULL), KETAMA_OK);
    return change;
}

static const struct {
    const char *before, *after;
    double ideal;
    bool readdresses;
} changes[] = {
    {A " name=s1\n", A " name=s1\n" A " name=s2\n", 0, false},
    {A " name=s1\n" A " name=s2\n", A " name=t1\n" A " 5 name=t2\n" A "\n", 0, false},
    {SHARDS, A " 2 name=s1\n" B " name=s2\n" B " name=s4\n", 0, false},
    {SHARDS, SHARDS A " name=s5\n", 0.1, false},
    {SHARDS, A " name=t1\n" B " name=t2\n" A " name=t3\n" B " name=t4\n", 0, false},
    {SHARDS, A " name=s1\n" B " name=s2\n" B " name=s3\n" B " name=s4\n", 0, true},
    {SHARDS, A " name=s1\n" B " name=s2\n" B " 3 name=s3\n" B " name=s4\n", 1.0 / 12, true},
    {SHARDS, A " name=s1\n" A " name=s3\n", 0.5, false},
};

TEST_EACH(a_diff_counts_just_the_keys_that_change_address, KT_COUNT(changes))
{
    enum { SAMPLE = 20000 };
    const ketama_pool *before = test_pool(changes[row].before);
    const ketama_pool *after = test_pool(changes[row].after);
    double elsewhere = 0;
    for (size_t i = 0; i < SAMPLE; i++) {
        test_key key = test_key_at(i);
        elsewhere += strcmp(test_owner(before, key.text), test_owner(after, key.text)) != 0;
    }
    ketama_change change = change_between(before, after);
    ck_assert_double_le(fabs(change.moved + change.readdressed - elsewhere / SAMPLE),
                        elsewhere > 0 ? 0.012 : 0);
    ck_assert_double_eq_tol(change.ideal, changes[row].ideal, 1e-9);
    ck_assert((change.readdressed > 0) == changes[row].readdresses);
}

TEST(the_fingerprint_goes_by_the_address_that_each_name_has)
{
    const ketama_pool *pool = test_pool(SHARDS);
    const char *shuffled = B " name=s4\n" A " name=s3\n" A " name=s1\n" B " name=s2\n";
    const char *swapped = A " name=s1\n" A " name=s2\n" B " name=s3\n" B " name=s4\n";
    ck_assert(!change_between(pool, test_pool(shuffled)).changed);
    ck_assert(change_between(pool, test_pool(swapped)).changed);
}
