/* How often a host may send a batch. Each goes to every agent, so when a server is down for the
 * whole fleet, all hosts together keep to about 100 batches a second. */
#ifndef CLI_RELAY_PACE_H
#define CLI_RELAY_PACE_H

#include "base/clock.h"

#include <stdatomic.h>

enum { RELAY_SENDER_SLOTS = 4096 };

/* Starts zeroed. Any thread may use it. */
typedef struct relay_pace {
    _Atomic kt_time heard[RELAY_SENDER_SLOTS]; /* when, from a host whose name hashes here */
} relay_pace;

void relay_pace_note(relay_pace *pace, kt_span host, kt_time now);

/* The least time from one of this host's batches to the next. */
kt_time relay_pace_gap(relay_pace *pace, kt_time now);

#endif
