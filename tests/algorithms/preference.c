#include "fleet.h"

#include "placement/algorithms.h"

enum { MOST = 150, KEYS = 200 };

static const fleet shapes[] = {
    {.servers = 1},
    {.servers = 2, .zones = 2},
    {.servers = 7},
    {.servers = 12, .zones = 3},
    {.servers = MOST},
    {.servers = MOST, .lone_zones = 1},
    {.servers = MOST, .zones = 2, .lone_zones = 3},
    {.servers = MOST, .zones = 70},
};

static fleet shape_for(size_t algorithm, size_t shape)
{
    fleet plan = shapes[shape];
    plan.algorithm = kt_algorithms[algorithm]->name;
    return plan;
}

static void check_list(const ketama_pool *pool, size_t number)
{
    test_key key = test_key_at(number);
    uint32_t whole[MOST + 1];
    size_t count = ketama_pool_preference(pool, key.text, key.length, whole, KT_COUNT(whole));
    require(count == ketama_pool_count(pool), "%zu servers", count);
    require(whole[0] == ketama_pool_locate(pool, key.text, key.length), "the owner is not first");
    bool seen[MOST] = {false};
    for (size_t i = 0; i < count; i++) {
        require(whole[i] < count && !seen[whole[i]], "server %u comes twice", whole[i]);
        seen[whole[i]] = true;
    }
    const size_t lengths[] = {0, 1, 2, 3, 5, number % MOST};
    for (size_t i = 0; i < KT_COUNT(lengths); i++) {
        uint32_t part[MOST];
        size_t written = ketama_pool_preference(pool, key.text, key.length, part, lengths[i]);
        require(written == KT_MIN(lengths[i], count), "%zu of %zu", written, lengths[i]);
        require(memcmp(part, whole, written * sizeof *part) == 0, "%zu is no prefix", written);
    }
}

TEST_EACH(a_list_starts_at_the_owner_has_each_server_once_and_only_grows, kt_algorithm_count)
{
    for (size_t shape = 0; shape < KT_COUNT(shapes); shape++) {
        ketama_pool *pool = fleet_pool(shape_for(row, shape));
        for (size_t key = 0; key < KEYS; key++)
            check_list(pool, key);
    }
}

/* The rule, said slowly: the first of each zone, and then the rest. */
static void spread_by_hand(const ketama_pool *zoned, const uint32_t *ports, uint32_t *spread)
{
    uint32_t rest[MOST];
    size_t firsts = 0;
    size_t others = 0;
    for (size_t i = 0; i < ketama_pool_count(zoned); i++) {
        const char *zone = ketama_pool_zone(zoned, ports[i] - 1);
        size_t same = 0;
        while (same < firsts && strcmp(ketama_pool_zone(zoned, spread[same] - 1), zone) != 0)
            same++;
        if (same == firsts)
            spread[firsts++] = ports[i];
        else
            rest[others++] = ports[i];
    }
    memcpy(spread + firsts, rest, others * sizeof *rest);
}

TEST_EACH(zones_bring_the_first_server_of_each_to_the_front, kt_algorithm_count)
{
    for (size_t shape = 0; shape < KT_COUNT(shapes); shape++) {
        fleet plan = shape_for(row, shape);
        ketama_pool *zoned = fleet_pool(plan);
        plan.zones = plan.lone_zones = 0;
        ketama_pool *plain = fleet_pool(plan);
        for (size_t key = 0; key < KEYS; key++) {
            uint32_t ports[MOST];
            uint32_t expected[MOST];
            fleet_preference(plain, key, ports, MOST);
            spread_by_hand(zoned, ports, expected);
            size_t count = fleet_preference(zoned, key, ports, MOST);
            require(memcmp(ports, expected, count * sizeof *ports) == 0, "shape %zu, key %zu",
                    shape, key);
        }
    }
}

static void check_removal(fleet plan, uint32_t port)
{
    ketama_pool *whole = fleet_pool(plan);
    plan.absent_port = port;
    ketama_pool *less = fleet_pool(plan);
    for (size_t key = 0; key < 5 * KEYS; key++) {
        uint32_t before[MOST];
        uint32_t after[MOST];
        size_t count = fleet_preference(whole, key, before, MOST);
        require(fleet_preference(less, key, after, MOST) == count - 1, "not one fewer");
        for (size_t from = 0, to = 0; from < count; from++)
            require(before[from] == port || before[from] == after[to++], "key %zu", key);
    }
}

TEST(removing_a_server_from_a_pinned_ring_keeps_the_order_in_every_dialect)
{
    for (const kt_dialect *each = kt_dialects; each < kt_dialects + kt_dialect_count; each++) {
        const char *lines = test_format("#: dialect = %s\n#: pin = 18/9\n", each->name);
        if (kt_dialect_has_ring(each))
            check_removal((fleet){.directives = lines, .servers = 9, .weights = 3}, 5);
    }
}

TEST(removing_a_server_from_pymemcache_keeps_the_order)
{
    check_removal((fleet){.directives = "#: dialect = pymemcache\n", .servers = 9}, 5);
}

TEST(a_server_without_points_is_in_no_list_and_nor_is_its_zone)
{
    ketama_pool *pool =
        test_pool("127.0.0.1:1 9000 zone=a\n127.0.0.1:2 1 zone=b\n127.0.0.1:3 9000 zone=a\n");
    uint32_t ports[3];
    ck_assert_uint_eq(fleet_preference(pool, 0, ports, 3), 2);
    ck_assert_uint_eq(ports[0] * ports[1], 1 * 3);
}

TEST(keys_with_one_hash_tag_share_a_list)
{
    ketama_pool *pool = fleet_pool(
        (fleet){.directives = "#: dialect = twemproxy\n#: hash-tag = {}\n", .servers = 20});
    uint32_t tagged[20];
    uint32_t bare[20];
    ck_assert_uint_eq(ketama_pool_preference(pool, "cart{42}x", 9, tagged, 20), 20);
    ck_assert_uint_eq(ketama_pool_preference(pool, "42", 2, bare, 20), 20);
    ck_assert_mem_eq(tagged, bare, sizeof bare);
}

TEST(removing_a_server_keeps_the_order_of_the_others)
{
    for (uint32_t port = 1; port <= 20; port += 6) {
        check_removal((fleet){.algorithm = "rendezvous", .servers = 20, .weights = 10}, port);
        check_removal((fleet){.algorithm = "multi-probe", .servers = 20}, port);
        check_removal((fleet){.algorithm = "jump", .servers = port + 1}, port + 1);
    }
}

TEST(the_second_under_modulo_is_the_owner_once_the_first_is_gone)
{
    fleet plan = {.algorithm = "modulo", .servers = 5};
    ketama_pool *whole = fleet_pool(plan);
    for (size_t key = 0; key < KEYS; key++) {
        uint32_t before[2];
        uint32_t after = 0;
        fleet_preference(whole, key, before, 2);
        plan.absent_port = before[0];
        fleet_preference(fleet_pool(plan), key, &after, 1);
        require(after == before[1], "key %zu", key);
    }
}

TEST(a_rendezvous_server_of_weight_0_is_in_no_list)
{
    ketama_pool *pool =
        test_pool("#: algorithm = rendezvous\n127.0.0.1:1 0 zone=a\n127.0.0.1:2 0.000001\n"
                  "127.0.0.1:3 4294967295\n");
    for (size_t key = 0; key < KEYS; key++) {
        uint32_t ports[3];
        require(fleet_preference(pool, key, ports, 3) == 2 && ports[0] == 3 && ports[1] == 2,
                "key %zu", key);
    }
}

TEST_EACH(the_largest_pool_finds_its_lone_zones, kt_algorithm_count)
{
    const char *const few_points = "#: dialect = memcached-fast\n#: points = 2\n";
    ketama_pool *pool = fleet_pool((fleet){.algorithm = kt_algorithms[row]->name,
                                           .directives = row == 0 ? few_points : NULL,
                                           .servers = KT_SERVER_LIMIT,
                                           .lone_zones = 2});
    for (size_t key = 0; key < 10; key++) {
        uint32_t ports[4];
        require(fleet_preference(pool, key, ports, 4) == 4, "too few");
        require((ports[0] <= 2) + (ports[1] <= 2) + (ports[2] <= 2) == 2, "key %zu", key);
    }
}
