/* What a blocking call does on the way, and an async handle leaves to a helper: looking at the
 * files, freeing replaced topologies, and closing pooled connections that have long been idle. */
#ifndef KT_CLIENT_UPKEEP_H
#define KT_CLIENT_UPKEEP_H

#include "client/client.h"
#include "engine/helper.h"

/* It must not move. */
typedef struct kt_upkeep {
    kt_helper helper;
    ketama_client *client;
    kt_engine *engine;
    kt_event timer;
    kt_event sleeper;
    bool is_running;
    bool has_garbage; /* a replaced topology may have lost its last user */
    uint64_t reloads; /* as of the last run */

    bool looks; /* in this run */
    bool has_report;
    kt_reload_report report;
} kt_upkeep;

void kt_upkeep_open(kt_upkeep *upkeep, ketama_client *client, kt_engine *engine);

/* Gives up a hold on a topology, and never frees that on this thread. */
void kt_upkeep_release(kt_upkeep *upkeep, kt_rcu_ref ref);

/* Notices a reload by another thread, which may have changed when the next look is due. */
void kt_upkeep_check(kt_upkeep *upkeep);

/* Waits for a run that is under way. */
void kt_upkeep_close(kt_upkeep *upkeep);

#endif
