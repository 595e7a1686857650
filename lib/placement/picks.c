#include "placement/picks.h"

enum { STEPS_PER_SEARCH = 16 /* steps round the circle that cost as much as a binary search */ };

/* By server, what the list takes only one of: its zone, or its address. NULL if none is shared. */
static const uint16_t *groups_of(const kt_picks *picks)
{
    return picks->by_zone ? picks->spread->zones : picks->spread->firsts;
}

static uint32_t bit_of(const kt_picks *picks, uint32_t server)
{
    const uint16_t *groups = groups_of(picks);
    return groups != NULL ? groups[server] : server;
}

static bool is_taken(const kt_picks *picks, uint32_t bit)
{
    return (picks->taken[bit / 64] >> bit % 64 & 1) != 0;
}

static void mark(kt_picks *picks, uint32_t server)
{
    uint32_t bit = bit_of(picks, server);
    picks->taken[bit / 64] |= (uint64_t)1 << bit % 64;
}

void kt_picks_aim(kt_picks *picks, size_t goal, bool by_zone, uint32_t listed)
{
    picks->goal = goal;
    picks->by_zone = by_zone;
    uint32_t bits = by_zone ? picks->spread->zone_count : listed;
    memset(picks->taken, 0, (bits / 64 + 1) * sizeof *picks->taken);
    for (size_t i = 0; i < picks->count; i++)
        mark(picks, picks->servers[i]);
}

bool kt_picks_want(const kt_picks *picks, uint32_t server)
{
    return !is_taken(picks, bit_of(picks, server));
}

void kt_picks_take(kt_picks *picks, uint32_t server)
{
    mark(picks, server);
    picks->servers[picks->count++] = server;
}

/* Goes to the nearest of the wanted zones if they are all rare, and else stays. */
static uint32_t leap(const kt_picks *picks, uint32_t place)
{
    const kt_spread *spread = picks->spread;
    uint32_t nearest = spread->circle.length;
    for (uint32_t zone = 0; zone < spread->zone_count && nearest > 0; zone++) {
        if (is_taken(picks, zone))
            continue;
        uint32_t distance = kt_spread_distance(spread, zone, place);
        nearest = KT_MIN(nearest, distance);
    }
    place += nearest;
    return place < spread->circle.length ? place : place - spread->circle.length;
}

uint32_t kt_picks_seek(const kt_picks *picks, uint32_t place)
{
    const kt_circle circle = picks->spread->circle;
    const size_t patience = STEPS_PER_SEARCH * (picks->spread->zone_count - picks->count);
    for (size_t steps = 0; !kt_picks_want(picks, circle.owners[place]);) {
        place = place + 1 < circle.length ? place + 1 : 0;
        if (picks->by_zone && ++steps == patience) {
            place = leap(picks, place);
            steps = 0;
        }
    }
    return place;
}

void kt_picks_walk(kt_picks *picks, uint32_t place)
{
    while (!kt_picks_full(picks)) {
        place = kt_picks_seek(picks, place);
        kt_picks_take(picks, picks->spread->circle.owners[place]);
    }
}

static bool precedes(kt_ranked left, kt_ranked right)
{
    return left.rank != right.rank ? left.rank < right.rank : left.tie < right.tie;
}

/* The entry that an offer must beat: the one of its own group, if there is one; else the
 * last, if there is no room; else none, which is `count`. */
static size_t find_rival(const kt_shortlist *shortlist, uint32_t server)
{
    const kt_picks *picks = shortlist->picks;
    for (size_t i = 0; groups_of(picks) != NULL && i < shortlist->count; i++) {
        if (bit_of(picks, shortlist->best[i].server) == bit_of(picks, server))
            return i;
    }
    return KT_MIN(shortlist->count, shortlist->room - 1);
}

void kt_shortlist_insert(kt_shortlist *shortlist, kt_ranked offer)
{
    if (!kt_picks_want(shortlist->picks, offer.server))
        return;
    kt_ranked *best = shortlist->best;
    size_t at = find_rival(shortlist, offer.server);
    if (at == shortlist->count)
        shortlist->count++;
    else if (!precedes(offer, best[at]))
        return;
    for (; at > 0 && precedes(offer, best[at - 1]); at--)
        best[at] = best[at - 1];
    best[at] = offer;
}

void kt_picks_rank(kt_picks *picks, void (*offer_all)(const void *context, kt_shortlist *shortlist),
                   const void *context)
{
    while (!kt_picks_full(picks)) {
        kt_shortlist shortlist;
        shortlist.picks = picks;
        shortlist.count = 0;
        shortlist.room = KT_MIN(picks->goal - picks->count, KT_COUNT(shortlist.best));
        offer_all(context, &shortlist);
        for (size_t i = 0; i < shortlist.count; i++)
            kt_picks_take(picks, shortlist.best[i].server);
    }
}
