/* Whether servers can take part in a migration without losing keys. */
#ifndef CLI_LIVE_FITNESS_H
#define CLI_LIVE_FITNESS_H

#include "live/inventory.h"

/* Reads every server's limits. Fails any that is too old or keeps no cas values, and then returns
 * false. The inventory must have been polled. */
bool cli_inventory_check_limits(cli_inventory *inventory);

/* Reports whatever would stop a handoff from moving every key. Returns CLI_DONE if nothing would.
 */
cli_exit cli_check_handoff(const cli_live_options *options, cli_view from, cli_view to);

#endif
