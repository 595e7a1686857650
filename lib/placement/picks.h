/* A preference list in the making. An algorithm goes through a key's servers, best first, and takes
 * those that the list wants until it is full. The list never wants more than there are. */
#ifndef KT_PLACEMENT_PICKS_H
#define KT_PLACEMENT_PICKS_H

#include "placement/spread.h"

typedef struct kt_picks {
    const kt_spread *spread;
    uint32_t *servers;
    size_t count;
    size_t goal;
    bool by_zone;                             /* it wants one server of each zone */
    uint64_t taken[KT_SERVER_LIMIT / 64 + 1]; /* a bit for each zone if so, else for each server */
} kt_picks;

/* Makes the list want servers until it has `goal`. It keeps those it has, of the pool's `listed`.
 */
void kt_picks_aim(kt_picks *picks, size_t goal, bool by_zone, uint32_t listed);

static inline bool kt_picks_full(const kt_picks *picks)
{
    return picks->count == picks->goal;
}

bool kt_picks_want(const kt_picks *picks, uint32_t server);
void kt_picks_take(kt_picks *picks, uint32_t server);

/* Takes the server if the list wants it. The list is not full. */
static inline void kt_picks_offer(kt_picks *picks, uint32_t server)
{
    if (kt_picks_want(picks, server))
        kt_picks_take(picks, server);
}

/* The first place on the circle, from `place` on, whose owner is wanted. The list is not full. */
uint32_t kt_picks_seek(const kt_picks *picks, uint32_t place);

/* Fills the list by going round the circle from `place`. */
void kt_picks_walk(kt_picks *picks, uint32_t place);

/* For an algorithm without a circle. The lowest rank is the best, and then the lowest `tie`. */
typedef struct kt_ranked {
    uint64_t rank;
    uint32_t tie;
    uint32_t server;
} kt_ranked;

/* The best of the servers offered in one pass over them all. */
typedef struct kt_shortlist {
    const kt_picks *picks;
    size_t count;
    size_t room;
    kt_ranked best[64];
} kt_shortlist;

void kt_shortlist_insert(kt_shortlist *shortlist, kt_ranked offer);

static inline void kt_shortlist_offer(kt_shortlist *shortlist, kt_ranked offer)
{
    if (shortlist->count < shortlist->room ||
        offer.rank <= shortlist->best[shortlist->room - 1].rank)
        kt_shortlist_insert(shortlist, offer);
}

/* Fills the list by rank. `offer_all` offers every server that can own keys, and may be called
 * several times. */
void kt_picks_rank(kt_picks *picks, void (*offer_all)(const void *context, kt_shortlist *shortlist),
                   const void *context);

#endif
