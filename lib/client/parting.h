/* Blocking calls that only send servers the deletes which they are owed. */
#ifndef KT_CLIENT_PARTING_H
#define KT_CLIENT_PARTING_H

#include "base/rcu.h"

/* For the servers that missed this client's writes. Sends those that answer what they are owed,
 * within `timeout` and the settling time. One that does not answer holds it up for an eighth of
 * `timeout`. No other thread may be using the client. */
void kt_deliver_before_closing(kt_rcu *topologies);

/* The same for whatever the host owes, in place of a prober. Down servers wait for their retry. */
void kt_deliver_hints(kt_rcu *topologies);

#endif
