/* Multi-probe consistent hashing (Appleton and O'Reilly). Each server has one point on a ring. A
 * key probes the ring in 21 places, and goes to the point that follows a probe most closely. */
#include "placement/algorithm.h"

#include "base/diag.h"
#include "placement/draw.h"

#include <inttypes.h>
#include <stdlib.h>

enum { PROBES = 21 };

typedef struct sparse_ring {
    const kt_layout *layout;
    kt_ring ring;
} sparse_ring;

/* Where a key's probes fall, and the index of the point that each has reached. */
typedef struct probes {
    uint32_t positions[PROBES];
    uint32_t reached[PROBES];
} probes;

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    sparse_ring *sparse = *state = calloc(1, sizeof *sparse);
    kt_point *points = sparse != NULL ? calloc(layout->count, sizeof *points) : NULL;
    if (points == NULL)
        return kt_fail_memory(diag);
    sparse->layout = layout;
    for (uint32_t rank = 0; rank < layout->count; rank++) {
        uint32_t server = layout->by_identity[rank];
        points[rank] = (kt_point){(uint32_t)(kt_draw_server(layout, server) >> 32), server};
    }
    bool built = kt_ring_build(&sparse->ring, points, layout->count, KT_SEARCH_AT_OR_AFTER);
    free(points);
    return built ? KETAMA_OK : kt_fail_memory(diag);
}

static void destroy(void *state)
{
    sparse_ring *sparse = state;
    kt_ring_clear(&sparse->ring);
    free(sparse);
}

static void send_probes(probes *sent, const kt_ring *ring, const char *key, size_t length)
{
    uint64_t seed = kt_draw_key(key, length);
    for (size_t i = 0; i < PROBES; i++) {
        sent->positions[i] = (uint32_t)(kt_random(&seed) >> 32);
        sent->reached[i] = kt_ring_find(ring, sent->positions[i]);
    }
}

/* The probe that has gone least far; of equals, the one at the server first by identity. */
static size_t closest_probe(const probes *sent, const sparse_ring *sparse)
{
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < PROBES; i++) {
        kt_point point = kt_ring_point(&sparse->ring, sent->reached[i]);
        uint64_t distance = point.value - sent->positions[i];
        uint64_t claim = distance << 32 | sparse->layout->members[point.owner].rank << 8 | i;
        least = KT_MIN(least, claim);
    }
    return least & UINT8_MAX;
}

static kt_point closest_point(const probes *sent, const sparse_ring *sparse)
{
    return kt_ring_point(&sparse->ring, sent->reached[closest_probe(sent, sparse)]);
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const sparse_ring *sparse = state;
    probes sent;
    send_probes(&sent, &sparse->ring, key, length);
    return closest_point(&sent, sparse).owner;
}

static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const sparse_ring *sparse = state;
    probes sent;
    send_probes(&sent, &sparse->ring, key, length);
    while (!kt_picks_full(picks)) {
        for (size_t i = 0; i < PROBES; i++)
            sent.reached[i] = kt_picks_seek(picks, sent.reached[i]);
        kt_picks_take(picks, closest_point(&sent, sparse).owner);
    }
}

static kt_circle circle(const void *state)
{
    const sparse_ring *sparse = state;
    return kt_circle_of_ring(&sparse->ring);
}

/* The arc that ends at a point. */
typedef struct gap {
    uint64_t length;
    uint32_t index;
} gap;

static int shortest_first(const void *left, const void *right)
{
    const gap *a = left;
    const gap *b = right;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

static void measure_gaps(gap *gaps, const kt_ring *ring)
{
    int64_t previous = (int64_t)kt_ring_point(ring, ring->count - 1).value - ((int64_t)1 << 32);
    for (uint32_t i = 0; i < ring->count; i++) {
        gaps[i] = (gap){(uint64_t)(kt_ring_point(ring, i).value - previous), i};
        previous = kt_ring_point(ring, i).value;
    }
    qsort(gaps, ring->count, sizeof *gaps, shortest_first);
}

static double chance_that_all_probes_hit(uint64_t positions)
{
    double chance = 1;
    for (size_t i = 0; i < PROBES; i++)
        chance *= (double)positions / 0x1p32;
    return chance;
}

static bool have_same_points(const kt_ring *old, const kt_ring *new)
{
    bool same = old->count == new->count;
    for (uint32_t i = 0; same && i < old->count; i++)
        same = kt_ring_point(old, i).value == kt_ring_point(new, i).value;
    return same;
}

/* Exact only while the points stay. The keys whose closest probe goes a certain distance are shared
 * equally by the points with a gap at least that long. */
static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const kt_ring *old = &((const sparse_ring *)before)->ring;
    const kt_ring *new = &((const sparse_ring *)after)->ring;
    gap *gaps = have_same_points(old, new) ? calloc(old->count, sizeof *gaps) : NULL;
    if (gaps == NULL)
        return false;
    measure_gaps(gaps, old);

    kt_run_layer layer = {visit, context, 0};
    uint64_t distance = 0;
    uint64_t farther = KT_ALL_HASHES; /* positions more than `distance` from their point */
    double share = 0;
    for (uint32_t i = 0; i < old->count; i++) {
        uint32_t sharing = old->count - i;
        double undecided = chance_that_all_probes_hit(farther);
        farther -= (gaps[i].length - distance) * sharing;
        distance = gaps[i].length;
        share += (undecided - chance_that_all_probes_hit(farther)) / sharing;
        kt_lay_run(&layer, kt_ring_point(old, gaps[i].index).owner,
                   kt_ring_point(new, gaps[i].index).owner, share);
    }
    free(gaps);
    return true;
}

/* Identities break ties, so the whole of their hash counts. */
static uint64_t digest(const void *state, const uint64_t *marks)
{
    const sparse_ring *sparse = state;
    return kt_digest_of_draws(sparse->layout, marks);
}

static size_t size(const void *state)
{
    const sparse_ring *sparse = state;
    return sizeof *sparse + kt_ring_size(&sparse->ring);
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const sparse_ring *sparse = state;
    probes sent;
    send_probes(&sent, &sparse->ring, key.start, key.length);
    size_t probe = closest_probe(&sent, sparse);
    kt_point point = closest_point(&sent, sparse);
    kt_buffer_printf(text,
                     "xxh3 hash %016" PRIx64
                     " gives %d positions on the ring; number %zu, at %" PRIu32
                     ", is the closest to a server: point %" PRIu32 " of \"%s\"",
                     kt_draw_key(key.start, key.length), PROBES, probe + 1, sent.positions[probe],
                     point.value, layout->members[point.owner].identity);
}

const kt_algorithm kt_multi_probe_algorithm = {
    .name = "multi-probe",
    .summary = "equal servers, little memory, no needless move; a server can be nearly idle",
    .options = KT_OPTION(KT_HASH_TAG),
    .build = build,
    .destroy = destroy,
    .locate = locate,
    .order = order,
    .circle = circle,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
};
