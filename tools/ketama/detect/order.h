/* Modulo and its kin go by the order of the servers, which a file may have lost. The keys give it
 * back: all that belong to one line are on one server. */
#ifndef CLI_DETECT_ORDER_H
#define CLI_DETECT_ORDER_H

#include "detect/groups.h"

/* Gives an order to each group for which one explains more, or as much with no unhashed prefix. */
void cli_find_orders(cli_key_groups *groups, const cli_key_sample *sample,
                     const cli_candidates *candidates);

#endif
