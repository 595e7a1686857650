/* The rest of the ketama algorithm's row. */
#ifndef KT_PLACEMENT_CONTINUUM_STUDY_H
#define KT_PLACEMENT_CONTINUUM_STUDY_H

#include "placement/continuum.h"

void kt_continuum_order(const void *state, const char *key, size_t length, kt_picks *picks);
kt_circle kt_continuum_circle(const void *state);
size_t kt_continuum_size(const void *state);
void kt_continuum_explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text);

/* The bytes of a ring's arrays. */
static inline size_t kt_ring_size(const kt_ring *ring)
{
    size_t buckets = (size_t)1 << (32 - ring->shift);
    return ring->count * (sizeof *ring->positions + sizeof *ring->owners) +
           buckets * sizeof *ring->starts;
}

#endif
