#include "engine/near_hazards.h"

#include <pthread.h>
#include <stdalign.h>

enum { HAZARDS = 64 };

static struct {
    alignas(128) kt_hazard hazard;
} lines[HAZARDS];

/* The parent's other threads do not exist in a forked child, and will never release theirs. */
static void release_all(void)
{
    for (size_t i = 0; i < HAZARDS; i++)
        kt_hazard_release(&lines[i].hazard);
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, release_all);
}

void kt_hazards_set_up(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
}

unsigned kt_thread_number(void)
{
    static atomic_uint threads_seen;
    static _Thread_local unsigned number;
    if (number == 0)
        number = atomic_fetch_add(&threads_seen, 1) + 1;
    return number;
}

kt_hazard *kt_hazard_take(const void *object)
{
    unsigned own = kt_thread_number();
    for (unsigned i = 0; i < HAZARDS; i++) {
        kt_hazard *hazard = &lines[(own + i) % HAZARDS].hazard;
        const void *none = NULL;
        if (atomic_compare_exchange_strong(hazard, &none, object))
            return hazard;
    }
    return NULL;
}

bool kt_hazard_is_on(const void *object)
{
    for (size_t i = 0; i < HAZARDS; i++) {
        if (atomic_load(&lines[i].hazard) == object)
            return true;
    }
    return false;
}
