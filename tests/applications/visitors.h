/* Traffic on the sites of two hosts. Each store has a visitor, in a process of its own, that picks
 * a host for each request, as a load balancer would. It alone writes there, so it knows what every
 * read must give. */
#ifndef TEST_APPLICATIONS_VISITORS_H
#define TEST_APPLICATIONS_VISITORS_H

#include "sites.h"

enum { HOSTS = 2 };

typedef struct tally {
    size_t reads;  /* of names that were written, and not deleted since */
    size_t misses; /* of those; the visitor then writes the name again, as an application would */
    size_t stale;  /* values that a later write or delete had replaced */
} tally;

static inline double tally_hits(tally counts)
{
    return 1 - (double)counts.misses / (double)counts.reads;
}

typedef struct visitors visitors;

/* Writes every name of each store through `writers`, and starts the visitors, idle. `sites` has the
 * site of each store on each host. A store with no writer gets no visitor. */
visitors *visitors_start(test_server *const writers[STORES], test_server *sites[HOSTS][STORES]);

bool visitors_go_to(const visitors *all, store which);

/* Lets every visitor make a fixed stint of requests, and waits for that. */
void visitors_run(visitors *all);

/* Lets them go on until visitors_run(), or for many stints. */
void visitors_release(visitors *all);

/* Has each read all of its names, and waits for that. */
void visitors_read_all(visitors *all);

/* The counts since the last call, which like this one must come while they are idle. */
tally visitors_take_tally(visitors *all, store which);

void visitors_stop(visitors *all);

#endif
