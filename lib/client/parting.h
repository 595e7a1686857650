/* What a client does as it closes, for the servers that missed its writes. */
#ifndef KT_CLIENT_PARTING_H
#define KT_CLIENT_PARTING_H

#include "base/cell.h"

/* Sends those that answer what they are owed, within `timeout` and the settling time. One that does
 * not answer holds it up for an eighth of `timeout`. No other thread may be using the client. */
void kt_deliver_before_closing(kt_cell *topologies);

#endif
