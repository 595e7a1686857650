/* Finding the hot keys, and what spreading their reads does for the busiest server. */
#include "engine/hot_keys.h"
#include "support/clients.h"
#include "support/pools.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { KEYS = 100000, SERVERS = 10, REPLICAS = 3, POOLS = 100, READS = 40000, TOP = 32 };

/* The rank of a key that is read as Zipf's law with exponent 1.1 has it. */
static size_t zipf(uint64_t *seed)
{
    static double cumulative[KEYS];
    for (size_t i = 0; i < KEYS && cumulative[KEYS - 1] == 0; i++)
        cumulative[i] = (i > 0 ? cumulative[i - 1] : 0) + pow((double)i + 1, -1.1);
    double chance = ldexp((double)kt_random(seed), -64) * cumulative[KEYS - 1];
    size_t low = 0;
    for (size_t high = KEYS - 1; low < high;) {
        size_t middle = (low + high) / 2;
        *(cumulative[middle] < chance ? &low : &high) = middle + (cumulative[middle] < chance);
    }
    return low;
}

static uint64_t largest(const uint64_t *reads)
{
    uint64_t most = 0;
    for (size_t i = 0; i < SERVERS; i++)
        most = KT_MAX(most, reads[i]);
    return most;
}

static const char *pool_lines(size_t pool)
{
    const char *lines = "";
    for (size_t i = 0; i < SERVERS; i++)
        lines = test_format("%scache-%zu-%zu.invalid\n", lines, pool, i);
    return lines;
}

/* Counts where reads would go, by the client's own sketch and preference lists. */
static double simulated_cut(const ketama_pool *pool, const test_key *reads, uint64_t seed)
{
    kt_hot_keys *hot = calloc(1, sizeof *hot);
    ck_assert_ptr_nonnull(hot);
    uint64_t alone[SERVERS] = {0};
    uint64_t spread[SERVERS] = {0};
    for (const test_key *read = reads; read < reads + READS; read++) {
        kt_span key = {read->text, read->length};
        if (kt_random(&seed) % KT_HOT_SAMPLING == 0)
            kt_hot_keys_sample(hot, key, TOP);
        uint32_t homes[REPLICAS];
        size_t count = ketama_pool_preference(pool, key.start, key.length, homes,
                                              kt_hot_keys_has(hot, key) ? REPLICAS : 1);
        alone[homes[0]]++;
        spread[homes[kt_random(&seed) % count]]++;
    }
    kt_hot_keys_clear(hot);
    free(hot);
    return 1 - (double)largest(spread) / (double)largest(alone);
}

static int ascending(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

static const test_key *zipf_reads(void)
{
    test_key *reads = test_keep(calloc(READS, sizeof *reads));
    uint64_t seed = 1;
    for (size_t i = 0; i < READS; i++)
        reads[i] = test_key_at(zipf(&seed));
    return reads;
}

TEST(three_replicas_cut_the_busiest_servers_reads_by_a_median_of_30_percent)
{
    const test_key *reads = zipf_reads();
    double cuts[POOLS];
    for (size_t pool = 0; pool < POOLS; pool++)
        cuts[pool] = simulated_cut(test_pool(pool_lines(pool)), reads, pool);
    qsort(cuts, POOLS, sizeof *cuts, ascending);
    double median = (cuts[POOLS / 2 - 1] + cuts[POOLS / 2]) / 2;
    printf("# busiest server's reads cut by %.1f%% to %.1f%%, median %.1f%%\n", 100 * cuts[0],
           100 * cuts[POOLS - 1], 100 * median);
    fflush(stdout);
    ck_assert_double_ge(median, 0.30);
}

static uint64_t busiest_real_server(const test_fleet *fleet, const char *directives,
                                    const test_key *reads)
{
    enum { BATCH = 100 };
    ketama_client *client = test_open_client(test_format("#: timeout = 20s\n%s", directives),
                                             test_server_lines(fleet, 0, SERVERS, 0));
    for (size_t rank = 0; rank < 500; rank++)
        require(test_set(client, test_key_at(rank).text, "v") == KETAMA_OK, "cannot store key %zu",
                rank);
    uint64_t gets[SERVERS];
    for (size_t i = 0; i < SERVERS; i++)
        gets[i] = test_stat(fleet->servers[i], "cmd_get");

    for (const test_key *first = reads; first < reads + READS; first += BATCH) {
        const char *keys[BATCH];
        size_t lengths[BATCH];
        ketama_item items[BATCH];
        ketama_status results[BATCH];
        for (size_t i = 0; i < BATCH; i++) {
            keys[i] = first[i].text;
            lengths[i] = first[i].length;
        }
        require(ketama_client_get_many(client, keys, lengths, BATCH, items, results, NULL) ==
                    KETAMA_OK,
                "a read failed");
        for (size_t i = 0; i < BATCH; i++)
            ketama_item_clear(&items[i]);
    }
    for (size_t i = 0; i < SERVERS; i++)
        gets[i] = test_stat(fleet->servers[i], "cmd_get") - gets[i];
    return largest(gets);
}

TEST(real_servers_confirm_the_simulation)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    const test_key *reads = zipf_reads();
    uint64_t alone = busiest_real_server(&fleet, "", reads);
    double real =
        1 - (double)busiest_real_server(&fleet, "#: replicas = 3\n", reads) / (double)alone;
    double simulated = simulated_cut(test_pool(test_server_lines(&fleet, 0, SERVERS, 0)), reads, 0);
    printf("# one pool: cut by %.1f%% on real servers, %.1f%% in simulation\n", 100 * real,
           100 * simulated);
    fflush(stdout);
    ck_assert_double_gt(real, 0.1);
    ck_assert_double_eq_tol(real, simulated, 0.06);
}

TEST(the_sketch_names_the_hottest_keys_and_follows_a_change)
{
    kt_hot_keys *hot = test_keep(calloc(1, sizeof *hot));
    uint64_t seed = 2;
    for (size_t offset = 0; offset <= KEYS; offset += KEYS) {
        for (size_t i = 0; i < 40000; i++)
            kt_hot_keys_sample(hot, kt_span_of(test_key_at(offset + zipf(&seed)).text), 3);
        ketama_hot_key keys[3];
        ck_assert_uint_eq(kt_hot_keys_list(hot, keys, 3), 3);
        for (size_t rank = 0; rank < 3; rank++)
            ck_assert_str_eq(keys[rank].key, test_key_at(offset + rank).text);
        ck_assert_double_eq_tol(keys[0].share, 0.135, 0.02);
        ck_assert(kt_hot_keys_has(hot, kt_span_of(keys[2].key)));
        ck_assert(!kt_hot_keys_has(hot, kt_span_of(test_key_at(offset + 3).text)));
    }
    ck_assert(!kt_hot_keys_has(hot, kt_span_of(test_key_at(0).text)));
}

TEST(spreading_never_hides_a_counter_that_one_replica_holds)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client =
        test_open_client("#: replicas = 3\n#: timeout = 20s\n", test_server_lines(&fleet, 0, 3, 0));
    assert_status(test_set(client, "n", "1"), KETAMA_OK);
    assert_status(ketama_client_incr(client, TEXT("n"), 1, NULL, NULL), KETAMA_OK);
    for (size_t i = 0; i < 4000; i++)
        require(strcmp(test_get(client, "n"), "2") == 0, "read %zu missed", i);
    for (size_t i = 0; i < 3; i++)
        ck_assert_uint_gt(test_stats_of(client, fleet.servers[i]).calls, 100);
}
