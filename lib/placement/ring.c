#include "placement/ring.h"

#include <stdlib.h>

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

/* A stable radix sort. An even number of passes leaves the result in `points`. */
static void sort_points(kt_point *points, kt_point *spare, uint32_t count)
{
    for (unsigned shift = 0; shift < 32; shift += DIGIT_BITS) {
        uint32_t next[DIGITS + 1] = {0};
        for (uint32_t i = 0; i < count; i++)
            next[(points[i].value >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            next[digit] += next[digit - 1];
        for (uint32_t i = 0; i < count; i++)
            spare[next[(points[i].value >> shift) % DIGITS]++] = points[i];
        kt_point *sorted = spare;
        spare = points;
        points = sorted;
    }
}

static void fill_ring(kt_ring *ring, const kt_point *sorted, size_t buckets)
{
    for (uint32_t i = 0; i < ring->count; i++) {
        ring->positions[i] = sorted[i].value;
        ring->owners[i] = (uint16_t)sorted[i].owner;
    }
    ring->positions[ring->count] = UINT32_MAX;
    ring->owners[ring->count] = ring->owners[0];

    uint32_t index = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        while (ring->positions[index] >> ring->shift < bucket)
            index++;
        ring->starts[bucket] = index;
    }
}

bool kt_ring_build(kt_ring *ring, kt_point *points, uint32_t count, kt_search_rule rule)
{
    *ring = (kt_ring){
        .count = count,
        .flip = rule == KT_SEARCH_AT_OR_BEFORE ? UINT32_MAX : 0,
        .bias = rule == KT_SEARCH_AFTER ? 1 : 0,
        .shift = (unsigned)__builtin_clz(count | 2) + 1,
    };
    kt_point *spare = malloc(count * sizeof *spare);
    if (spare == NULL)
        return false;
    for (uint32_t i = 0; i < count; i++)
        points[i].value ^= ring->flip;
    sort_points(points, spare, count);
    free(spare);

    size_t buckets = (size_t)1 << (32 - ring->shift);
    ring->positions = malloc((count + 1) * sizeof *ring->positions);
    ring->owners = malloc((count + 1) * sizeof *ring->owners);
    ring->starts = malloc(buckets * sizeof *ring->starts);
    if (ring->positions == NULL || ring->owners == NULL || ring->starts == NULL)
        return false;
    fill_ring(ring, points, buckets);
    return true;
}

void kt_ring_clear(kt_ring *ring)
{
    free(ring->positions);
    free(ring->owners);
    free(ring->starts);
    *ring = (kt_ring){0};
}

static uint32_t position_of(const kt_ring *ring, uint32_t hash)
{
    return (hash ^ ring->flip) + ring->bias;
}

/* `count` for a position past the last point. */
static uint32_t first_at_or_after(const kt_ring *ring, uint32_t position)
{
    uint32_t index = ring->starts[position >> ring->shift];
    while (ring->positions[index] < position)
        index++;
    return index;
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
