#include "study/support.h"

#include "pool/pool.h"

#include <math.h>

static const char *const rings[] = {
    WEIGHTED,
    "127.0.0.1:1\n",
    "127.0.0.1:1\n127.0.0.1:2\n",
    "127.0.0.1:3\n127.0.0.1:4\n",
    ("#: pin = 900/2\n" WEIGHTED),
};

/* Walks backward from each point that ends an arc. */
static void measure_arcs(const kt_ring *ring, uint32_t server, double *arcs, double *widest)
{
    for (uint32_t last = 0; last < ring->count; last++) {
        if (ring->owners[last] != server || ring->owners[(last + 1) % ring->count] == server)
            continue;
        uint32_t before = last;
        while (ring->owners[before] == server)
            before = (before + ring->count - 1) % ring->count;
        ++*arcs;
        *widest = fmax(*widest, (ring->positions[last] - ring->positions[before]) / 0x1p32);
    }
}

TEST_EACH(arcs_are_runs_of_one_servers_points_even_across_the_wrap, KT_COUNT(rings))
{
    const ketama_pool *pool = test_pool(rings[row]);
    json_t *report = study_report(rings[row], "ring");
    double points = 0;
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++) {
        double arcs = ketama_pool_count(pool) == 1;
        double widest = arcs;
        measure_arcs(kt_pool_ring(pool), i, &arcs, &widest);
        json_t *server = test_element(report, "servers", i);
        ck_assert_double_eq(test_json_number(server, "arcs"), arcs);
        ck_assert_double_eq_tol(test_json_number(server, "widest_arc"), widest, 1e-9);
        points += test_json_number(server, "points");
    }
    ck_assert_double_eq(points, kt_pool_ring(pool)->count);
    ck_assert_double_eq(test_json_number(json_object_get(report, "ring"), "points"), points);
}

TEST(the_summary_says_how_the_ring_is_built)
{
    test_write("ketama.conf", "#: pin = 900/2\n" WEIGHTED);
    const char *text = test_expect(0, "ketama ring").out;
    assert_contains(text, "dialect      libketama\n");
    assert_contains(text, "pin          900/2\n");
}

TEST(an_algorithm_without_a_ring_has_shares_and_no_points)
{
    json_t *report = study_report("#: algorithm = rendezvous\n" WEIGHTED, "ring");
    ck_assert(json_is_null(json_object_get(report, "ring")));
    const char *text = test_expect(0, "ketama ring").out;
    assert_contains(text, "600  28.57%\n");
    assert_lacks(text, "POINTS");
}
