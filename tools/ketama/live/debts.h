/* The deletes that this host owes servers after an outage. Its clients may all be idle, and until
 * they are sent, those keys can neither move nor be told from good ones. */
#ifndef CLI_LIVE_DEBTS_H
#define CLI_LIVE_DEBTS_H

#include "live/inventory.h"

/* Sends them to the servers of the first view, as a client would. Where hints have overflowed, that
 * leaves the floor of floors.h. A server that does not answer is for the command to report. */
void cli_pay_debts(const cli_inventory *inventory);

#endif
