/* Seeded properties over random weighted pools, in every dialect that has a ring. The others have
 * theirs in tests/placement/ringless.c. */
#include "pool/diff.h"
#include "support/files.h"
#include "support/pools.h"

#include <ketama/watch.h>

#include <math.h>
#include <stdio.h>

enum { DIALECTS = 10, MOST_SERVERS = 24, ROUNDS = 20, COUNTED_KEYS = 20000 };

/* Server i is 127.0.0.(i+1), and absent while its weight is 0. */
typedef struct model {
    const kt_dialect *dialect;
    uint64_t seed;
    uint32_t heaviest; /* 1 makes a pool of equal weights, which some dialects treat apart */
    uint32_t weights[MOST_SERVERS];
    kt_totals pin;
} model;

static kt_totals totals_of(const model *pool)
{
    kt_totals totals = {0};
    for (size_t i = 0; i < MOST_SERVERS; i++) {
        totals.weight += pool->weights[i];
        totals.servers += pool->weights[i] > 0;
    }
    return totals;
}

static uint32_t random_weight(model *pool, uint32_t heaviest)
{
    return test_between(&pool->seed, heaviest / 20 + 1, heaviest);
}

static model random_model(size_t dialect, size_t round)
{
    static const uint32_t scales[] = {1000, 1, 10, 100000000};
    model pool = {.dialect = &kt_dialects[dialect], .seed = dialect * 1000 + round};
    pool.heaviest =
        KT_MIN(scales[round % KT_COUNT(scales)], pool.dialect->absolute_weights ? 4 : UINT32_MAX);
    for (size_t i = test_between(&pool.seed, 3, MOST_SERVERS - 1); i-- > 0;)
        pool.weights[i] = random_weight(&pool, pool.heaviest);
    return pool;
}

typedef enum edit_kind { ADD, REMOVE, REWEIGHT, EDIT_KINDS } edit_kind;

/* Returns the server that it touched. */
static size_t edit(model *pool, edit_kind kind)
{
    size_t server = 0;
    do
        server = test_between(&pool->seed, 0, MOST_SERVERS - 1);
    while ((pool->weights[server] == 0) != (kind == ADD));
    uint32_t old = pool->weights[server];
    while (pool->weights[server] == old)
        pool->weights[server] = kind == REMOVE ? 0 : random_weight(pool, pool->heaviest + 2);
    return server;
}

static const char *text_of(const model *pool)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "#: dialect = %s\n#: reload-interval = off\n", pool->dialect->name);
    if (pool->pin.servers > 0)
        kt_buffer_printf(&text, "#: pin = %llu/%u\n", (unsigned long long)pool->pin.weight,
                         pool->pin.servers);
    for (size_t i = 0; i < MOST_SERVERS; i++) {
        if (pool->weights[i] > 0)
            kt_buffer_printf(&text, "127.0.0.%zu:%zu %u\n", i + 1, 11211 + i % 2, pool->weights[i]);
    }
    return test_keep(text.data);
}

static ketama_change change_between(const ketama_pool *before, const ketama_pool *after)
{
    ketama_change change;
    require(ketama_pool_diff(before, after, &change, NULL) == KETAMA_OK && !change.sampled,
            "no exact diff");
    return change;
}

/* What happens to real keys, found with no help from the diff. */
static ketama_change count_moves(const ketama_pool *before, const ketama_pool *after,
                                 size_t touched, size_t keys)
{
    const char *prefix = test_format("127.0.0.%zu:", touched + 1);
    ketama_change counted = {0};
    for (size_t i = 0; i < keys; i++) {
        test_key key = test_key_at(kt_mix(i) >> 8);
        kt_span from = kt_span_of(test_owner(before, key.text));
        kt_span to = kt_span_of(test_owner(after, key.text));
        if (kt_span_is(from, to.start))
            continue;
        counted.moved += 1.0 / (double)keys;
        if (!kt_span_starts(from, prefix) && !kt_span_starts(to, prefix))
            counted.needless += 1.0 / (double)keys;
    }
    return counted;
}

TEST(the_properties_cover_every_dialect_that_has_a_ring)
{
    for (size_t i = 0; i < kt_dialect_count; i++)
        ck_assert(kt_dialect_has_ring(&kt_dialects[i]) == (i < DIALECTS));
}

TEST_EACH(pinning_moves_no_key, DIALECTS)
{
    for (size_t round = 0; round < ROUNDS; round++) {
        model pool = random_model(row, round);
        const ketama_pool *stock = test_pool(text_of(&pool));
        pool.pin = totals_of(&pool);
        const ketama_pool *pinned = test_pool(text_of(&pool));
        ketama_change change = change_between(stock, pinned);
        require(change.moved == 0 && !change.changed &&
                    count_moves(stock, pinned, 0, 200).moved == 0,
                "keys move in:\n%s", text_of(&pool));
    }
}

TEST_EACH(a_pinned_edit_moves_no_key_between_untouched_servers, DIALECTS)
{
    double moved = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        model pool = random_model(row, round);
        pool.pin = totals_of(&pool);
        const ketama_pool *before = test_pool(text_of(&pool));
        for (edit_kind kind = 0; kind < EDIT_KINDS; kind++) {
            size_t touched = edit(&pool, kind);
            const ketama_pool *after = test_pool(text_of(&pool));
            ketama_change counted = count_moves(before, after, touched, 300);
            require(change_between(before, after).needless == 0 && counted.needless == 0,
                    "needless moves on the way to:\n%s", text_of(&pool));
            moved += counted.moved;
            before = after;
        }
    }
    ck_assert_double_gt(moved, 1);
}

TEST_EACH(a_process_that_reloaded_agrees_with_a_fresh_one, DIALECTS)
{
    model pool = random_model(row, 0);
    test_write("pool", text_of(&pool));
    ketama_watch *watch = NULL;
    assert_status(ketama_watch_open(&watch, "pool", NULL, NULL), KETAMA_OK);
    for (size_t round = 0; round < ROUNDS; round++) {
        if (round % 7 == 3)
            pool.pin = pool.pin.servers > 0 ? (kt_totals){0} : totals_of(&pool);
        edit(&pool, (edit_kind)(round % EDIT_KINDS));
        test_replace("pool", text_of(&pool));
        assert_status(ketama_watch_reload(watch, NULL, NULL), KETAMA_OK);
        ketama_pool *reloaded = ketama_watch_acquire(watch);
        const ketama_pool *fresh = test_pool(text_of(&pool));
        ck_assert_uint_eq(ketama_pool_fingerprint(reloaded), ketama_pool_fingerprint(fresh));
        ck_assert_double_eq(count_moves(reloaded, fresh, 0, 300).moved, 0);
        ketama_pool_release(reloaded);
    }
    ketama_watch_close(watch);
}

/* Within five standard errors, and exactly so for a share of nothing. */
static void assert_close(double exact, double counted)
{
    require(fabs(exact - counted) <= 5 * sqrt(exact * (1 - exact) / COUNTED_KEYS),
            "the diff says %f, but %f of the keys do", exact, counted);
}

TEST_EACH(the_diff_agrees_with_counted_keys, DIALECTS)
{
    for (size_t round = 0; round < 4; round++) {
        model pool = random_model(row, round);
        const ketama_pool *before = test_pool(text_of(&pool));
        size_t touched = edit(&pool, (edit_kind)((row + round) % EDIT_KINDS));
        const ketama_pool *after = test_pool(text_of(&pool));
        ketama_change exact = change_between(before, after);
        ketama_change counted = count_moves(before, after, touched, COUNTED_KEYS);
        assert_close(exact.moved, counted.moved);
        assert_close(exact.needless, counted.needless);
    }
}

TEST_EACH(the_servers_shares_add_up, DIALECTS)
{
    model pool = random_model(row, 0);
    const ketama_pool *before = test_pool(text_of(&pool));
    edit(&pool, REWEIGHT);
    kt_diff diff;
    assert_status(kt_diff_compute(&diff, before, test_pool(text_of(&pool)), kt_span_of(""), NULL),
                  KETAMA_OK);
    double shares = 0;
    double losses = 0;
    for (uint32_t i = 0; i < ketama_pool_count(before); i++) {
        shares += diff.after[i].share;
        losses += diff.before[i].moved;
        ck_assert_double_eq(diff.before[i].share - diff.before[i].moved,
                            diff.after[i].share - diff.after[i].moved);
    }
    ck_assert_double_eq(shares, 1);
    ck_assert_double_eq(losses, diff.change.moved);
    kt_diff_clear(&diff);
}
