/* The tuned sort, search and label batches, against the plainest way to do each. */
#include "reference.h"
#include "support/pools.h"

#include "placement/points.h"
#include "pool/pool.h"

enum { PROBES = 400, RULES = 3 };

/* Sizes on both sides of a window and of a slice; masks that crowd the points or make them tie. */
static const struct {
    uint32_t count;
    uint32_t mask;
} shapes[] = {{1, UINT32_MAX},     {2, 0},          {7, UINT32_MAX},    {8, 0x80000001},
              {9, UINT32_MAX},     {300, 0x7f},     {1280, UINT32_MAX}, {5000, 0xff0000ff},
              {70000, UINT32_MAX}, {70000, 0x1ffff}};

/* The nearest point in the rule's direction; of equals, the earliest. */
static kt_point scan(const kt_point *points, uint32_t count, kt_search_rule rule, uint32_t hash)
{
    kt_point best = points[0];
    uint64_t nearest = UINT64_MAX;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t distance = rule == KT_SEARCH_AT_OR_BEFORE
                                ? hash - points[i].value
                                : points[i].value - hash - (rule == KT_SEARCH_AFTER);
        if (distance < nearest) {
            nearest = distance;
            best = points[i];
        }
    }
    return best;
}

TEST_EACH(a_search_finds_what_a_scan_of_every_point_finds, KT_COUNT(shapes) * RULES)
{
    const uint32_t count = shapes[row / RULES].count;
    const kt_search_rule rule = (kt_search_rule)(row % RULES);
    uint64_t seed = row;
    kt_point *points = test_keep(calloc(count, sizeof *points));
    kt_point *spoiled = test_keep(calloc(count, sizeof *spoiled));
    for (uint32_t i = 0; i < count; i++)
        spoiled[i] = points[i] =
            (kt_point){(uint32_t)kt_random(&seed) & shapes[row / RULES].mask, i % 65536};
    kt_ring ring;
    ck_assert(kt_ring_build(&ring, spoiled, count, rule));
    for (uint32_t i = 1; i < count; i++)
        require(ring.positions[i - 1] <= ring.positions[i], "point %u is out of order", i);

    uint32_t hashes[PROBES] = {0, UINT32_MAX};
    for (uint32_t i = 2; i < PROBES; i++) {
        uint32_t noise = (uint32_t)kt_random(&seed);
        hashes[i] = i % 4 == 3 ? noise : points[noise % count].value + i % 4 - 1;
    }
    uint32_t owners[PROBES];
    kt_ring_owners(&ring, memcpy(owners, hashes, sizeof owners), PROBES);
    for (size_t i = 0; i < PROBES; i++) {
        kt_point wanted = scan(points, count, rule, hashes[i]);
        kt_point found = kt_ring_point(&ring, kt_ring_find(&ring, hashes[i]));
        require(found.value == wanted.value && found.owner == wanted.owner &&
                    owners[i] == wanted.owner && kt_ring_owner(&ring, hashes[i]) == wanted.owner,
                "hash %#x took the wrong point", hashes[i]);
    }
    kt_ring_clear(&ring);
}

static const int name_lengths[] = {1, 52, 53, 120, KT_NAME_LIMIT};

TEST_EACH(labels_of_any_length_give_the_points_that_openssl_gives, KT_COUNT(name_lengths))
{
    const char *name = test_format("%0*d", name_lengths[row], 7);
    const kt_layout *layout =
        &test_pool(test_format("127.0.0.1 999 name=%s\n127.0.0.2\n127.0.0.3\n127.0.0.4\n", name))
             ->layout;
    uint32_t labels = kt_layout_labels(layout, 0);
    ck_assert_uint_gt(labels, 128);
    kt_point *points = test_keep(calloc(kt_layout_points(layout, 0), sizeof *points));
    ck_assert(kt_make_points(layout, 0, points));
    for (uint32_t label = 0; label < labels; label++) {
        uint32_t digest[KT_MD5_WORDS];
        reference_md5(kt_span_of(test_format("%s-%u", name, label)), digest);
        for (size_t i = 0; i < KT_MD5_WORDS; i++)
            require(points++->value == digest[i], "label %u has the wrong points", label);
    }
}
