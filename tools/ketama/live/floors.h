/* A client whose hints overflow stops believing all that the server held, and leaves a mark there.
 * Items from before the mark may be stale, and a move would make them look new. */
#ifndef CLI_LIVE_FLOORS_H
#define CLI_LIVE_FLOORS_H

#include "live/dump.h"

/* Looks for the mark on each server of the view, which must have a fleet. */
void cli_roster_read_floors(cli_roster *roster, size_t view);

/* Reads them, and counts the view's keys that are older. */
uint64_t cli_count_distrusted(cli_roster *roster, size_t view);

/* `claim` must not be foreign. A pool that keeps no hints leaves no mark, so one is another's. */
static inline bool cli_is_distrusted(const cli_site *site, const cli_item *item,
                                     const cli_claim *claim)
{
    return item->cas < site->floor && claim->post->realm->settings.hint_memory > 0;
}

#endif
