/* A job's wait for a time, or for another thread's news if that comes first. */
#ifndef KT_ENGINE_NAP_H
#define KT_ENGINE_NAP_H

#include "engine/engine.h"

typedef struct kt_nap {
    kt_engine *engine;
    kt_job *job;
    const atomic_bool *news;
    kt_event sleeper, timer;
} kt_nap;

/* Makes `job` wait. `until` may be KT_NEVER, or `news` NULL. Whoever sets *news wakes the engine.
 */
void kt_nap_start(kt_nap *nap, kt_engine *engine, kt_job *job, kt_time until,
                  const atomic_bool *news);

#endif
