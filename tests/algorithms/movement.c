/* Where keys go, and where they go next. */
#include "fleet.h"

#include "pool/diff.h"

#include <math.h>
#include <stdlib.h>

enum { SERVERS = 100, BALANCE_KEYS = 400000, SMALL = 9, SAMPLE_KEYS = 60000 };

static const char *const even_algorithms[] = {"rendezvous", "jump", "maglev", "modulo"};

static uint32_t owner_of(const ketama_pool *pool, size_t number)
{
    test_key key = test_key_at(number);
    return ketama_pool_locate(pool, key.text, key.length);
}

static fleet weighted_if_possible(const char *algorithm, uint32_t servers)
{
    fleet plan = {.algorithm = algorithm, .servers = 1};
    plan.weights = fleet_pool(plan)->algorithm->weighted ? 10 : 0;
    plan.servers = servers;
    return plan;
}

/* With 99 degrees of freedom, chance takes chi-squared over 160 once in 10,000 times. A bias of 2%
 * in each share would add 160 to it. */
TEST_EACH(shares_follow_weights_as_closely_as_chance_allows, KT_COUNT(even_algorithms))
{
    ketama_pool *pool = fleet_pool(weighted_if_possible(even_algorithms[row], SERVERS));
    double counts[SERVERS] = {0};
    for (size_t i = 0; i < BALANCE_KEYS; i++)
        counts[owner_of(pool, i)]++;
    double chi_squared = 0;
    for (uint32_t i = 0; i < SERVERS; i++) {
        double due = BALANCE_KEYS * ketama_pool_weight(pool, i) / pool->layout.weight_sum;
        chi_squared += (counts[i] - due) * (counts[i] - due) / due;
    }
    ck_assert_double_lt(chi_squared, 160);
}

static void keep_largest(void *peak, const kt_run *run)
{
    *(double *)peak = fmax(*(double *)peak, run->share);
}

TEST(multi_probe_keeps_the_median_peak_within_6_percent)
{
    size_t within = 0;
    for (uint32_t i = 0; i < 100; i++) {
        kt_buffer text = {0};
        kt_buffer_printf(&text, "#: algorithm = multi-probe\n");
        for (uint32_t server = 1; server <= SERVERS; server++)
            kt_buffer_printf(&text, "127.0.%u.%u\n", i, server);
        ketama_pool *pool = test_pool(test_keep(text.data));
        double peak = 0;
        ck_assert(kt_pool_overlay(pool, pool, keep_largest, &peak));
        within += peak * SERVERS <= 1.06;
    }
    ck_assert_uint_gt(within, 50);
}

TEST_EACH(maglev_follows_weights_and_moves_under_1_percent_needlessly, 2)
{
    fleet plan = {.algorithm = "maglev", .servers = SERVERS, .weights = row == 0 ? 0 : 10};
    ketama_pool *whole = fleet_pool(plan);
    for (plan.absent_port = 1; plan.absent_port <= SERVERS; plan.absent_port += 33) {
        kt_diff diff;
        assert_status(kt_diff_compute(&diff, whole, fleet_pool(plan), kt_span_of(""), NULL),
                      KETAMA_OK);
        ck_assert(!diff.change.sampled && diff.change.needless > 0 && diff.change.needless < 0.01);
        for (uint32_t i = 0; i < SERVERS; i++) {
            double due = ketama_pool_weight(whole, i) / whole->layout.weight_sum;
            require(fabs(diff.before[i].share / due - 1) < 0.01, "server %u", i);
        }
        kt_diff_clear(&diff);
    }
}

typedef struct flows {
    double shares[SMALL][SMALL];
    double end;
} flows;

static void add_run(void *context, const kt_run *run)
{
    flows *sum = context;
    require(run->from < SMALL && run->to < SMALL && run->share > 0, "a bad run");
    require(fabs(run->start - sum->end) < 1e-9, "a gap at %f", sum->end);
    sum->shares[run->from][run->to] += run->share;
    sum->end = run->start + run->share;
}

#define A "127.0.0.1 "
#define B "\n127.0.0.2 "
#define C "\n127.0.0.3 "
#define D "\n127.0.0.4 "
#define E "\n127.0.0.5 "
#define F "\n127.0.0.6 "

static const char *const exact_changes[][3] = {
    {"rendezvous", A "1" B "2" C "3", A "1" B "2" C "3"},
    {"rendezvous", A "1" B "2" C "3", A "1" B "2" C "3" D "1.5"},
    {"rendezvous", A "1" B "2" C "3", C "3" B "2"},
    {"rendezvous", A "1" B "2" C "3", A "3" B "6" C "9"},
    {"rendezvous", A "1" B "2" C "3" D "0" E "2" F "0", A "4" B "1" C "3" D "2" F "0"},
    {"rendezvous", A "1" B "2", C "1" D "5"},
    {"rendezvous", A "1" B "2" C "1", A "0" B "5" D "1" E "3"},
    {"jump", A B C, A B C D E},
    {"jump", A B C D E, B C},
    {"jump", A, A},
    {"maglev", A "1" B "2" C "3", A "1" C "3" D "0.5"},
    {"maglev", "#: table-size = 7\n" A B C, "#: table-size = 11\n" A B C},
    {"multi-probe", A B C D E F, F E "\n" A B C D},
    {"multi-probe", A, A},
    {"modulo", A B C D, A B C D E F},
    {"modulo", A B C D E, A B C D},
};

TEST_EACH(an_exact_overlay_agrees_with_real_keys, KT_COUNT(exact_changes))
{
    const char *const *change = exact_changes[row];
    ketama_pool *before = test_pool(test_format("#: algorithm = %s\n%s\n", change[0], change[1]));
    ketama_pool *after = test_pool(test_format("#: algorithm = %s\n%s\n", change[0], change[2]));
    flows exact = {0};
    ck_assert(kt_pool_overlay(before, after, add_run, &exact));
    ck_assert_double_eq_tol(exact.end, 1, 1e-9);

    double counts[SMALL][SMALL] = {0};
    for (size_t i = 0; i < SAMPLE_KEYS; i++)
        counts[owner_of(before, i)][owner_of(after, i)]++;
    for (size_t from = 0; from < SMALL; from++) {
        for (size_t to = 0; to < SMALL; to++) {
            double due = exact.shares[from][to] * SAMPLE_KEYS;
            require(fabs(counts[from][to] - due) <= 4.5 * sqrt(due),
                    "%g keys go from %zu to %zu, not %g", counts[from][to], from, to, due);
        }
    }
}

static ketama_change change_between(fleet before, fleet after)
{
    ketama_change change;
    assert_status(ketama_pool_diff(fleet_pool(before), fleet_pool(after), &change, NULL),
                  KETAMA_OK);
    return change;
}

TEST(a_diff_says_when_it_had_to_sample)
{
    ketama_change change = change_between((fleet){.algorithm = "multi-probe", .servers = 9},
                                          (fleet){.algorithm = "multi-probe", .servers = 10});
    ck_assert(change.sampled && change.moved > 0 && change.needless == 0);
    change = change_between((fleet){.algorithm = "jump", .servers = 2500},
                            (fleet){.algorithm = "jump", .servers = 5000});
    ck_assert(change.sampled && fabs(change.moved - 0.5) < 0.01 && change.needless == 0);
    change = change_between(
        (fleet){.algorithm = "modulo", .servers = 4},
        (fleet){.algorithm = "modulo", .directives = "#: hash = md5\n", .servers = 4});
    ck_assert(change.sampled && fabs(change.moved - 0.75) < 0.01);
}

/* A second choice that favoured a neighbour would double its load when a server fails. */
TEST_EACH(second_choices_are_spread_evenly, KT_COUNT(even_algorithms))
{
    ketama_pool *pool = fleet_pool((fleet){.algorithm = even_algorithms[row], .servers = SMALL});
    double counts[SMALL][SMALL] = {0};
    for (size_t i = 0; i < SAMPLE_KEYS; i++) {
        uint32_t ports[2];
        fleet_preference(pool, i, ports, 2);
        counts[ports[0] - 1][ports[1] - 1]++;
    }
    const double due = (double)SAMPLE_KEYS / (SMALL * (SMALL - 1));
    for (size_t first = 0; first < SMALL; first++) {
        for (size_t second = 0; second < SMALL; second++)
            require(first == second || fabs(counts[first][second] - due) < 5 * sqrt(due),
                    "%g keys prefer %zu, then %zu", counts[first][second], first, second);
    }
}
