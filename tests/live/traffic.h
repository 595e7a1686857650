/* An application on two hosts, each with its own copy of the pool file and with a reader, a writer
 * and a deleter in processes of their own. They share a record of what every key should hold. */
#ifndef TEST_LIVE_TRAFFIC_H
#define TEST_LIVE_TRAFFIC_H

#include "scene.h"

#include <stdatomic.h>

enum { TRAFFIC_HOSTS = 2, TRAFFIC_KEYS = 20000 };

typedef struct traffic_counts {
    atomic_size_t reads;  /* of keys that were live, and unchanged, for the whole read */
    atomic_size_t misses; /* of those; the reader then stores the key, as an application would */
    atomic_size_t stale;  /* values older than a write that was acknowledged before the read */
    atomic_size_t undead; /* values older than such a delete */
    atomic_size_t empty;  /* placeholders taken for values */
    atomic_size_t changes;
} traffic_counts;

typedef struct traffic traffic;

/* Gives both hosts ./ketama.conf, fills the pool, and starts the processes, idle. */
traffic *traffic_start(void);

/* The same with a host behind each of up to three proxies, which get their files some other way.
 * The processes take their turns more slowly, since a rollout through those lasts longer. */
traffic *traffic_start_behind(const test_server *const *proxies, size_t count);

/* Gives one host ./ketama.conf and its side files, and waits until all its processes have loaded
 * them. They go on working meanwhile. */
void traffic_deploy(traffic *load, size_t host);

/* Lets every process do a fixed stint of work, and waits for that. */
void traffic_run(traffic *load);

/* Lets them work until traffic_run() or traffic_stop(), or for 20 stints. */
void traffic_release(traffic *load);

/* Reads every key once more, and ends the processes. */
const traffic_counts *traffic_stop(traffic *load);

double traffic_hit_rate(const traffic_counts *counts);

/* All the counts in a line, for the log. */
const char *traffic_figures(const traffic_counts *counts);

#endif
