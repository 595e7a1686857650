/* A TCP relay in front of a server, for the faults of the network between it and a client.
 *
 * It is a process of its own, which stops when the test ends. Start it before any thread, and
 * control it from one thread at a time. A change has taken effect when its function returns. */
#ifndef TEST_SUPPORT_RELAY_H
#define TEST_SUPPORT_RELAY_H

#include "base/clock.h"
#include "support/server.h"

typedef struct test_relay {
    test_server *front; /* the address for the pool file */
    int control;
} test_relay;

typedef struct test_relay_counts {
    size_t accepted;  /* connections from clients, since the start */
    size_t open;      /* those that neither the client nor the relay has closed */
    size_t waiting;   /* those with a request or a reply that the relay is keeping back */
    size_t abandoned; /* those with no client, where the server has yet to finish the requests */
} test_relay_counts;

/* While `server` is stopped, the relay accepts each connection and then resets it. */
test_relay *test_start_relay(const test_server *server);

test_relay_counts test_relay_count(const test_relay *relay);

/* Bytes that arrive from now on go on this much later. A request still reaches the server if its
 * client hangs up meanwhile. */
void test_relay_delay(const test_relay *relay, kt_time requests, kt_time replies);

/* Replies go on `bytes` at a time, `gap` apart. A gap of 0 ends that. */
void test_relay_drip(const test_relay *relay, size_t bytes, kt_time gap);

/* Keeps back the next reply, and so all that follows on its connection. KT_NEVER is allowed. */
void test_relay_stall_once(const test_relay *relay, kt_time duration);

/* Keeps back every request. */
void test_relay_hold(const test_relay *relay);

/* Ends a hold or a stall, and sends on all that is waiting. */
void test_relay_release(const test_relay *relay);

/* Resets every client's connection, and drops what is waiting. */
void test_relay_reset(const test_relay *relay);

/* Answers the next request with a reset at once, and gives it to the server `lateness` later. */
void test_relay_reset_next(const test_relay *relay, kt_time lateness);

/* Forgets each connection that has been silent for `idle`, as a firewall does. Its client is not
 * told, and what it sends goes nowhere. */
void test_relay_forget(const test_relay *relay, kt_time idle);

/* Forgets every connection, and lets no new one complete. */
void test_relay_blackhole(const test_relay *relay);

/* Refuses new connections, as the host of a stopped server does. */
void test_relay_refuse(const test_relay *relay);

/* Ends every fault. Forgotten connections stay forgotten. */
void test_relay_mend(const test_relay *relay);

#endif
