/* How many gets one thread has at the servers.
 *
 * A server answers a connection's requests in order, so gets of large values hold up all that is
 * behind them, until that times out. A get's size is not known before its reply, so it is
 * estimated. Past a limit on the sum, gets wait here instead, where clients take turns and no
 * timeout runs. */
#ifndef PROXY_THROTTLE_H
#define PROXY_THROTTLE_H

#include "engine/engine.h"

/* It must not move. */
typedef struct proxy_throttle {
    kt_engine *engine;
    size_t limit;
    size_t expected;    /* bytes, by the estimates of this round's gets */
    unsigned round;     /* ends if replies stop, so that a frozen server holds up no other's gets */
    size_t recent_size; /* the largest value of late */
    kt_event_list line;
    kt_event timer;
    kt_time last_reply;
} proxy_throttle;

/* One client's part. Starts zeroed but for `throttle` and `place.fire`, which is told that the get
 * that waited may go now. */
typedef struct proxy_flow {
    proxy_throttle *throttle;
    kt_event place;
    size_t estimate; /* 0 until its first reply */
    size_t credit;   /* what is left of its turn */
} proxy_flow;

/* What a get has been counted as. */
typedef struct proxy_permit {
    size_t bytes;
    unsigned round;
} proxy_permit;

void proxy_throttle_open(proxy_throttle *throttle, kt_engine *engine, size_t budget);

/* Of the flow's next value. */
size_t proxy_estimate(const proxy_flow *flow);

/* If a get may not go now, the flow joins the line. One that `is_alone` has nothing else in flight.
 */
bool proxy_may_get(proxy_flow *flow, bool is_alone);

proxy_permit proxy_begin_get(proxy_flow *flow);

/* For a get that waits for a lease, and so holds nothing up. It must still end. */
void proxy_give_back_permit(proxy_flow *flow, proxy_permit *permit);

void proxy_end_get(proxy_flow *flow, proxy_permit permit, const kt_reply *reply);

/* A value that is stored is likely to be read. */
void proxy_note_value(proxy_throttle *throttle, size_t length);

#endif
