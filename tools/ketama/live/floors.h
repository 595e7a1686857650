/* A client whose hints overflow leaves a floor on the server (policy/marks.h). Items from before it
 * may be stale, and a move would make them look new. Where cas values do not tell which those are,
 * any item may be, until a sweep has deleted them all. */
#ifndef CLI_LIVE_FLOORS_H
#define CLI_LIVE_FLOORS_H

#include "live/classify.h"
#include "live/dump.h"

/* Looks for the floor on each server of those views, and sets `needs_sweep` in its memberships. */
void cli_inventory_read_floors(cli_inventory *inventory, unsigned views);

/* Reads them, and counts the view's keys that may be stale. */
uint64_t cli_count_distrusted(cli_inventory *inventory, size_t view);

/* Records on the server that those keys are gone, for clients and for later commands. */
void cli_server_mark_swept(cli_server *server);

/* `placement` must not be foreign. */
static inline bool cli_is_distrusted(const cli_server *server, const kt_dump_item *item,
                                     const cli_placement *placement)
{
    return placement->membership->needs_sweep &&
           (item->cas < server->floor || !server->latest.cas_in_order);
}

#endif
