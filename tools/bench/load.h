/* Load on one address from many connections, on one thread. Every byte of every reply is known in
 * advance and compared: a wrong or missing reply ends the program. */
#ifndef BENCH_LOAD_H
#define BENCH_LOAD_H

#include "process.h"

enum { LOAD_WINDOW_LIMIT = 16 };

typedef struct load_exchange {
    kt_span request;
    kt_span reply;
} load_exchange;

/* The connections take these in turn, and begin again after the last. */
typedef struct load_script {
    const load_exchange *exchanges;
    size_t count;
} load_script;

typedef struct load load;

/* Each connection keeps `window` requests in flight. */
load *load_open(const bench_server *server, size_t connections, size_t window);

/* Makes `count` requests, and writes the time from the sending of each to the end of its reply. */
void load_run(load *self, load_script script, size_t count, kt_time *latencies);

void load_close(load *self);

#endif
