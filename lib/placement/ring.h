/* Points on a circle of 2^32 positions, each with an owner, and the search for a hash's point. */
#ifndef KT_PLACEMENT_RING_H
#define KT_PLACEMENT_RING_H

#include "base/common.h"

/* The point that a hash takes. Every rule wraps around. */
typedef enum kt_search_rule {
    KT_SEARCH_AT_OR_AFTER,
    KT_SEARCH_AFTER,
    KT_SEARCH_AT_OR_BEFORE
} kt_search_rule;

typedef struct kt_point {
    uint32_t value;
    uint32_t owner; /* below 65,536 */
} kt_point;

/* One search serves every rule: a hash becomes the position (hash ^ flip) + bias, and takes the
 * first point at or after it. Points are stored flipped too, so walking up the array is always
 * the way that keys fall when a server goes. */
typedef struct kt_ring {
    uint32_t *positions; /* ascending, then a few of UINT32_MAX to end a search */
    uint16_t *owners;    /* then the first owner again, for the wrap */
    uint32_t *starts;    /* by a position's top bits: the first point that could be its own */
    uint32_t count;
    uint32_t flip;
    uint32_t bias;
    unsigned shift;
} kt_ring;

/* Builds from at least one point, and spoils `points`. Of equal points the earliest wins. Returns
 * false without memory; clear the ring either way. */
bool kt_ring_build(kt_ring *ring, kt_point *points, uint32_t count, kt_search_rule rule);
void kt_ring_clear(kt_ring *ring);

/* The bytes of its arrays. */
size_t kt_ring_size(const kt_ring *ring);

/* The index of the point that `hash` takes. */
uint32_t kt_ring_find(const kt_ring *ring, uint32_t hash);

/* The owner of that point. */
uint32_t kt_ring_owner(const kt_ring *ring, uint32_t hash);

/* Replaces each hash with its owner. */
void kt_ring_owners(const kt_ring *ring, uint32_t *hashes, size_t count);

/* The last of the hashes from `hash` upward that all take the same point. */
uint32_t kt_ring_arc_end(const kt_ring *ring, uint32_t hash);

static inline kt_point kt_ring_point(const kt_ring *ring, uint32_t index)
{
    return (kt_point){ring->positions[index] ^ ring->flip, ring->owners[index]};
}

#endif
