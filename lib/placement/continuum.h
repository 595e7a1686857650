/* The ketama algorithm: a ring of points, built by the rules of a dialect. */
#ifndef KT_PLACEMENT_CONTINUUM_H
#define KT_PLACEMENT_CONTINUUM_H

#include "placement/algorithm.h"

typedef struct kt_continuum {
    kt_numbering numbering;
    kt_ring ring;
} kt_continuum;

/* Its state is a kt_continuum. */
extern const kt_algorithm kt_continuum_algorithm;

#endif
