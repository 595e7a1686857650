#include "placement/ring.h"

#include <stdlib.h>
#include <string.h>

enum {
    WINDOW = 8,      /* points that a search compares at once */
    BUCKET_BITS = 2, /* `starts` has an entry for every 2 to 4 points */
    SLICE_BITS = 14, /* slices of up to about 16,384 points are sorted in the CPU's cache */
    DIGIT_BIT_LIMIT = 11,
    SLICE_PASSES = 3,
    WRITE_AHEAD = 16,
    CACHED_POINTS = 32768, /* a ring this small gains nothing from a prefetch */
    LOOKAHEAD = 64         /* searches between a prefetch and its use */
};

/* Some bits of a value, to sort by. */
typedef struct digit {
    unsigned shift;
    unsigned bits;
} digit;

typedef uint32_t digit_places[1 << DIGIT_BIT_LIMIT];

static uint32_t digit_of(uint32_t value, digit by)
{
    return value >> by.shift & ((1U << by.bits) - 1);
}

/* How many top bits divide `count` points into parts of at most 2^`part_bits`, on average. */
static unsigned bits_to_divide(uint32_t count, unsigned part_bits)
{
    return 32 - (unsigned)__builtin_clz(count >> part_bits | 1);
}

/* Finds where the points with each digit begin, once sorted. Returns the most that share one. */
static uint32_t find_places(const kt_point *points, uint32_t count, digit by, digit_places places)
{
    size_t digits = (size_t)1 << by.bits;
    memset(places, 0, digits * sizeof *places);
    for (uint32_t i = 0; i < count; i++)
        places[digit_of(points[i].value, by)]++;
    uint32_t most = 0;
    uint32_t place = 0;
    for (size_t i = 0; i < digits; i++) {
        uint32_t sharing = places[i];
        places[i] = place;
        place += sharing;
        most = KT_MAX(most, sharing);
    }
    return most;
}

/* Radix-sorts the ring's points from `first` on, which differ only in their `low_bits`. */
static void sort_slice(kt_ring *ring, uint32_t first, uint32_t count, unsigned low_bits,
                       kt_point *from, kt_point *to)
{
    uint32_t *positions = ring->positions + first;
    uint16_t *owners = ring->owners + first;
    for (uint32_t i = 0; i < count; i++)
        from[i] = (kt_point){positions[i], owners[i]};
    digit by = {0, (low_bits + SLICE_PASSES - 1) / SLICE_PASSES};
    for (; by.shift < low_bits; by.shift += by.bits) {
        digit_places places;
        find_places(from, count, by, places);
        for (uint32_t i = 0; i < count; i++)
            to[places[digit_of(from[i].value, by)]++] = from[i];
        kt_point *sorted = to;
        to = from;
        from = sorted;
    }
    for (uint32_t i = 0; i < count; i++) {
        positions[i] = from[i].value;
        owners[i] = (uint16_t)from[i].owner;
    }
}

/* A stable sort into the ring. Only its first pass, which deals the points into slices by their
 * top bits, ranges over all the memory, so a large ring costs no more per point than a small. */
static bool sort_points(kt_ring *ring, kt_point *points)
{
    const uint32_t count = ring->count;
    const unsigned top_bits = KT_MIN(bits_to_divide(count, SLICE_BITS), DIGIT_BIT_LIMIT);
    const digit top = {32 - top_bits, top_bits};
    digit_places places;
    kt_point *spare = calloc(find_places(points, count, top, places) + 1, sizeof *spare);
    if (spare == NULL)
        return false;
    for (uint32_t i = 0; i < count; i++) {
        kt_point point = points[i];
        uint32_t place = places[digit_of(point.value, top)]++;
        /* These are more streams of writes than the CPU can follow by itself. */
        uint32_t ahead = KT_MIN(place + WRITE_AHEAD, count);
        __builtin_prefetch(ring->positions + ahead, 1);
        __builtin_prefetch(ring->owners + ahead, 1);
        ring->positions[place] = point.value;
        ring->owners[place] = (uint16_t)point.owner;
    }
    for (uint32_t slice = 0, first = 0; slice < 1U << top.bits; first = places[slice++])
        sort_slice(ring, first, places[slice] - first, top.shift, points, spare);
    free(spare);
    return true;
}

/* A bucket starts after all the points of the buckets before it. `starts` comes zeroed. */
static void index_buckets(kt_ring *ring, size_t buckets)
{
    uint32_t *starts = ring->starts;
    const unsigned shift = ring->shift;
    for (uint32_t i = 0, count = ring->count; i < count; i++)
        starts[(ring->positions[i] >> shift) + 1] = i + 1;
    uint32_t start = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++)
        starts[bucket] = start = KT_MAX(start, starts[bucket]);
}

bool kt_ring_build(kt_ring *ring, kt_point *points, uint32_t count, kt_search_rule rule)
{
    const unsigned top_bits = bits_to_divide(count, BUCKET_BITS);
    const size_t buckets = (size_t)1 << top_bits;
    *ring = (kt_ring){
        .positions = malloc((count + WINDOW) * sizeof *ring->positions),
        .owners = malloc((count + 1) * sizeof *ring->owners),
        .starts = calloc(buckets + 1, sizeof *ring->starts),
        .count = count,
        .flip = rule == KT_SEARCH_AT_OR_BEFORE ? UINT32_MAX : 0,
        .bias = rule == KT_SEARCH_AFTER ? 1 : 0,
        .shift = 32 - top_bits,
    };
    if (ring->positions == NULL || ring->owners == NULL || ring->starts == NULL)
        return false;
    if (ring->flip != 0) {
        for (uint32_t i = 0; i < count; i++)
            points[i].value = ~points[i].value;
    }
    if (!sort_points(ring, points))
        return false;
    for (size_t i = 0; i < WINDOW; i++)
        ring->positions[count + i] = UINT32_MAX;
    ring->owners[count] = ring->owners[0];
    index_buckets(ring, buckets);
    return true;
}

void kt_ring_clear(kt_ring *ring)
{
    free(ring->positions);
    free(ring->owners);
    free(ring->starts);
    *ring = (kt_ring){0};
}

size_t kt_ring_size(const kt_ring *ring)
{
    const size_t buckets = (size_t)1 << (32 - ring->shift);
    return (ring->count + WINDOW) * sizeof *ring->positions +
           (ring->count + 1) * sizeof *ring->owners + (buckets + 1) * sizeof *ring->starts;
}

static uint32_t position_of(const kt_ring *ring, uint32_t hash)
{
    return (hash ^ ring->flip) + ring->bias;
}

/* Searches from `index` on. Counting a window takes no branch that depends on the key, and one
 * window is nearly always enough. */
static inline uint32_t skip_smaller(const uint32_t *positions, uint32_t index, uint32_t position)
{
    for (;; index += WINDOW) {
        const uint32_t *window = positions + index;
        uint32_t smaller = 0;
        for (size_t i = 0; i < WINDOW; i++)
            smaller += window[i] < position;
        if (smaller < WINDOW)
            return index + smaller;
    }
}

/* `count` for a position past the last point. */
static inline uint32_t first_at_or_after(const kt_ring *ring, uint32_t position)
{
    return skip_smaller(ring->positions, ring->starts[position >> ring->shift], position);
}

static inline uint32_t owner_of(const kt_ring *ring, uint32_t hash)
{
    return ring->owners[first_at_or_after(ring, position_of(ring, hash))];
}

uint32_t kt_ring_owner(const kt_ring *ring, uint32_t hash)
{
    return owner_of(ring, hash);
}

static inline const uint32_t *bucket_of(const kt_ring *ring, uint32_t hash)
{
    return ring->starts + (position_of(ring, hash) >> ring->shift);
}

/* A search of a large ring misses the cache twice, one miss after the other. Asking for each well
 * ahead lets the misses of many searches overlap. */
static void find_owners_ahead(const kt_ring *ring, uint32_t *restrict hashes, size_t count)
{
    for (size_t i = 0; i < count + 2 * LOOKAHEAD; i++) {
        if (i < count)
            __builtin_prefetch(bucket_of(ring, hashes[i]));
        if (i >= LOOKAHEAD && i - LOOKAHEAD < count) {
            uint32_t start = *bucket_of(ring, hashes[i - LOOKAHEAD]);
            __builtin_prefetch(ring->positions + start);
            __builtin_prefetch(ring->positions + start + WINDOW - 1);
            __builtin_prefetch(ring->owners + start + 1);
        }
        if (i >= 2 * LOOKAHEAD)
            hashes[i - 2 * LOOKAHEAD] = owner_of(ring, hashes[i - 2 * LOOKAHEAD]);
    }
}

void kt_ring_owners(const kt_ring *ring, uint32_t *restrict hashes, size_t count)
{
    if (ring->count > CACHED_POINTS) {
        find_owners_ahead(ring, hashes, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        hashes[i] = owner_of(ring, hashes[i]);
}

uint32_t kt_ring_find(const kt_ring *ring, uint32_t hash)
{
    uint32_t index = first_at_or_after(ring, position_of(ring, hash));
    return index < ring->count ? index : 0;
}

uint32_t kt_ring_arc_end(const kt_ring *ring, uint32_t hash)
{
    uint32_t position = position_of(ring, hash);
    uint32_t index = first_at_or_after(ring, position);
    uint32_t room = ring->positions[index] - position;
    if (ring->flip != 0) /* a larger hash is a smaller position */
        room = index > 0 ? position - ring->positions[index - 1] - 1 : position;
    return hash + KT_MIN(room, UINT32_MAX - hash);
}
