/* What the diff says of changes that pools really go through. */
#include "pool/diff.h"
#include "support/pools.h"

static ketama_change change_between(const char *before, const char *after)
{
    ketama_change change;
    assert_status(ketama_pool_diff(test_pool(before), test_pool(after), &change, NULL), KETAMA_OK);
    return change;
}

#define EIGHT                                                                              \
    "127.0.1.1:11211 600\n127.0.1.2:11211 300\n127.0.1.3:11211 200\n127.0.1.4:11211 350\n" \
    "127.0.1.5:11211 1000\n127.0.1.6:11211 800\n127.0.1.7:11211 950\n127.0.1.8:11211 100\n"
#define NINTH "127.0.1.9:11211 100\n"

TEST(a_small_server_moves_a_tenth_of_a_stock_pool_and_a_fiftieth_of_a_pinned_one)
{
    ketama_change stock = change_between(EIGHT, EIGHT NINTH);
    ck_assert_double_eq_tol(stock.moved, 0.10, 0.02);
    ck_assert_double_eq_tol(stock.needless, 0.08, 0.02);
    ck_assert_double_eq_tol(stock.ideal, 100.0 / 4400, 1e-12);
    ck_assert_str_eq(stock.pin, "4300/8");

    ketama_change pinned =
        change_between(EIGHT, test_format("#: pin = %s\n" EIGHT NINTH, stock.pin));
    ck_assert_double_eq_tol(pinned.moved, 0.02, 0.01);
    ck_assert_double_eq(pinned.needless, 0);
    ck_assert_str_eq(pinned.pin, "");
}

static const char *equal_servers(const char *dialect, unsigned count)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: dialect = %s\n", dialect);
    for (unsigned i = 1; i <= count; i++)
        kt_buffer_printf(&text, "127.0.0.%u:11211 1\n", i);
    return test_keep(text.data);
}

static const struct {
    const char *dialect;
    unsigned count;
} roundings[] = {{"libmemcached", 24}, {"libketama", 60}};

TEST_EACH(rounding_moves_keys_between_equal_servers_unless_they_are_pinned, KT_COUNT(roundings))
{
    const char *before = equal_servers(roundings[row].dialect, roundings[row].count);
    const char *after = equal_servers(roundings[row].dialect, roundings[row].count + 1);
    ketama_change stock = change_between(before, after);
    ck_assert_double_eq_tol(stock.needless, 0.02, 0.01);
    ck_assert_double_eq(
        change_between(before, test_format("%s#: pin = %s\n", after, stock.pin)).needless, 0);
}

TEST(a_named_server_keeps_its_keys_at_a_new_address)
{
    const char *before = "127.0.0.1:1 name=a\n127.0.0.1:2 name=b\n";
    const char *after = "127.0.0.1:1 name=a\n127.0.0.7:9 name=b\n";
    ketama_change change = change_between(before, after);
    ck_assert(change.changed && change.moved == 0 && change.ideal == 0);
    ck_assert_double_eq_tol(change.readdressed, 0.5, 0.1);

    const ketama_pool *old = test_pool(before);
    const ketama_pool *now = test_pool(after);
    for (size_t i = 0; i < 200; i++) {
        test_key key = test_key_at(i);
        bool was_b = strcmp(test_owner(old, key.text), "127.0.0.1:2") == 0;
        ck_assert_str_eq(test_owner(now, key.text), was_b ? "127.0.0.7:9" : "127.0.0.1:1");
    }
}

TEST(pools_with_no_server_in_common_move_everything)
{
    ketama_change change = change_between("127.0.0.1:1\n127.0.0.1:2\n", "127.0.0.1:3\n");
    ck_assert(change.moved == 1 && change.ideal == 1 && change.needless == 0);
}

TEST(a_change_of_key_hash_is_sampled_and_says_so)
{
    ketama_change change = change_between("#: dialect = twemproxy\n127.0.0.1:1\n127.0.0.1:2\n",
                                          "127.0.0.1:1\n127.0.0.1:2\n");
    ck_assert(change.sampled);
    ck_assert_double_eq_tol(change.needless, 0.5, 0.05);
    ck_assert_str_eq(change.pin, "");
}

/* Looks through a large pool for two servers with a point in common. */
static uint32_t find_shared_point(const ketama_pool *pool, const char *pair[2])
{
    const kt_ring *ring = kt_pool_ring(pool);
    for (uint32_t i = 1; i < ring->count; i++) {
        kt_point a = kt_ring_point(ring, i - 1);
        kt_point b = kt_ring_point(ring, i);
        pair[0] = ketama_pool_address(pool, a.owner);
        pair[1] = ketama_pool_address(pool, b.owner);
        if (a.value == b.value && a.owner != b.owner)
            return a.value;
    }
    ck_abort_msg("no two servers share a point");
}

static const char *owner_at(const char *first, const char *second, uint32_t hash)
{
    const ketama_pool *pool =
        test_pool(test_format("#: pin = 1/4\n%s\n%s\n127.0.1.1:1\n", first, second));
    const kt_ring *ring = kt_pool_ring(pool);
    return ketama_pool_address(pool, kt_ring_point(ring, kt_ring_find(ring, hash)).owner);
}

TEST(a_shared_point_goes_to_the_first_listed_and_then_to_whichever_stays)
{
    const char *pair[2];
    uint32_t point = find_shared_point(
        test_pool(test_format("#: pin = 1/4\n%s", equal_servers("libketama", 250))), pair);
    for (size_t first = 0; first < 2; first++) {
        ck_assert_str_eq(owner_at(pair[first], pair[1 - first], point), pair[first]);
        ck_assert_str_eq(owner_at("", pair[first], point), pair[first]);
    }
}
