/* Sites on two hosts, under traffic. Each host has its own copy of the pool files, and gets every
 * step of a change a stint before the other. */
#ifndef TEST_APPLICATIONS_ROLLOUT_H
#define TEST_APPLICATIONS_ROLLOUT_H

#include "visitors.h"

#define LEAST_HITS 0.999

typedef struct stage {
    visitors *visitors;
    test_server *proxies[HOSTS]; /* NULL where the sites read the files themselves */
} stage;

/* Starts four servers, and gives each host a file that lists them. Returns their site_list(). */
const char *rollout_start_pool(void);

/* The path of a host's copy, from the root. */
const char *rollout_pool_file(size_t host);

/* One host loads ./ketama.conf under traffic, which then goes on for a stint. */
void rollout_deploy_to(const stage *live, size_t host);

/* Adds a server, by the lines of docs/runbook.md. */
void rollout_hand_off(const stage *live, const test_server *joiner);

void rollout_require_all_found(const stage *live);

/* Takes every store's tally and prints it. It ends with a read of every name, so that none can be
 * lost unseen. */
void rollout_measure(const stage *live, const char *title, tally counts[STORES]);

/* Each store that has a visitor must have had LEAST_HITS, no stale value and no lost session. */
void rollout_require_no_harm(const stage *live, const tally counts[STORES]);

#endif
