/* How the servers that can own keys are spread over zones. Preference lists are drawn from this. */
#ifndef KT_PLACEMENT_SPREAD_H
#define KT_PLACEMENT_SPREAD_H

#include "placement/layout.h"

/* The owners of an algorithm's points or slots, in the order that keys fall through them. */
typedef struct kt_circle {
    const uint16_t *owners;
    uint32_t length; /* 0 if the algorithm has no such thing */
} kt_circle;

typedef struct kt_spread {
    kt_circle circle;
    uint32_t owner_count; /* addresses that can own keys */
    uint32_t zone_count;  /* their zones; those without a zone= share one */
    bool *owns;           /* by server */
    uint16_t *zones;      /* by server, numbered from 0 */
    uint16_t *firsts;     /* by server: the first with its address. NULL if no address repeats */
    /* A walk round the circle would take long to meet a rare zone, so its places are listed,
     * ascending: those of zone z from places[first_place[z]] up to the next zone's first. */
    uint32_t *first_place;
    uint32_t *places;
} kt_spread;

/* A server can own keys if it is on the circle, or, without one, if it has weight. Returns false
 * without memory; clear `spread` either way. */
bool kt_spread_init(kt_spread *spread, const kt_layout *layout, kt_circle circle);
void kt_spread_clear(kt_spread *spread);

/* The steps from `place` to the next place of `zone`, if that is a rare one; else 0. */
uint32_t kt_spread_distance(const kt_spread *spread, uint32_t zone, uint32_t place);

#endif
