/* A server made to look far away. */
#ifndef BENCH_RELAY_H
#define BENCH_RELAY_H

#include "base/clock.h"
#include "process.h"

/* Starts a process that passes connections on to `server`, and holds each request back by `delay`.
 * It is for small requests and replies, which always fit a socket's buffer. */
bench_server bench_start_relay(const bench_server *server, kt_time delay);

#endif
