/* Two addresses may lead to one server, as a name and its number do. Each would then seem to hold
 * the other's keys, and moving or sweeping those would delete the only copy. */
#ifndef CLI_LIVE_ALIASES_H
#define CLI_LIVE_ALIASES_H

#include "live/inventory.h"

/* Takes every server's first counters, and fails any two that are one. */
void cli_inventory_first_poll(cli_inventory *inventory);

#endif
