/* A client whose hints overflow leaves a floor on the server (client/marks.h). Items from before it
 * may be stale, and a move would make them look new. Where cas values do not tell which those are,
 * any item may be, until a sweep has deleted them all. */
#ifndef CLI_LIVE_FLOORS_H
#define CLI_LIVE_FLOORS_H

#include "live/dump.h"

/* Looks for the floor on each server of those views, and sets `owes_sweep` in its posts. */
void cli_roster_read_floors(cli_roster *roster, unsigned views);

/* Reads them, and counts the view's keys that may be stale. */
uint64_t cli_count_distrusted(cli_roster *roster, size_t view);

/* Records on the server that those keys are gone, for clients and for later commands. */
void cli_site_mark_swept(cli_site *site);

/* `claim` must not be foreign. */
static inline bool cli_is_distrusted(const cli_site *site, const cli_item *item,
                                     const cli_claim *claim)
{
    return claim->post->owes_sweep && (item->cas < site->floor || !site->latest.cas_in_order);
}

#endif
