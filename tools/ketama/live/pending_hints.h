/* This host's pending hints: deletes for the writes that servers missed in an outage. Its clients
 * may all be idle, and until the deletes are sent, those keys can neither move nor be told from
 * good ones. */
#ifndef CLI_LIVE_PENDING_HINTS_H
#define CLI_LIVE_PENDING_HINTS_H

#include "live/inventory.h"

/* Sends them to the servers of the first view, as a client would. Where hints have overflowed, that
 * leaves the floor of floors.h. A server that does not answer is for the command to report. */
void cli_deliver_hints(const cli_inventory *inventory);

#endif
