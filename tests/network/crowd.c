#include "crowd.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

struct crowd {
    const caller *shared;
    ketama_request request;
    size_t count, repeats;
    pthread_barrier_t start;
    atomic_size_t finished, failures;
    _Atomic ketama_status failure;
    _Atomic uint64_t sum;
    pthread_t threads[];
};

static void *make_calls(void *context)
{
    crowd *group = context;
    const ketama_request *request = &group->request;
    pthread_barrier_wait(&group->start);
    for (size_t i = 0; i < group->repeats; i++) {
        outcome result = call(group->shared, request->verb, request->key, request->value);
        if (result.status == KETAMA_OK) {
            group->sum += strtoull(result.text, NULL, 10);
        } else if (result.status != KETAMA_NOT_FOUND) {
            group->failures++;
            group->failure = result.status;
        }
    }
    group->finished++;
    return NULL;
}

crowd *start_crowd(size_t threads, size_t repeats, const caller *shared, ketama_request request)
{
    crowd *group = test_keep(calloc(1, sizeof *group + threads * sizeof *group->threads));
    group->shared = shared;
    group->request = request;
    group->count = threads;
    group->repeats = repeats;
    pthread_barrier_init(&group->start, NULL, (unsigned)threads);
    for (size_t i = 0; i < threads; i++)
        require(pthread_create(&group->threads[i], NULL, make_calls, group) == 0,
                "cannot start thread %zu", i);
    return group;
}

bool crowd_is_calling(const crowd *group)
{
    return group->finished < group->count;
}

tally join_crowd(crowd *group)
{
    for (size_t i = 0; i < group->count; i++)
        pthread_join(group->threads[i], NULL);
    pthread_barrier_destroy(&group->start);
    return (tally){group->failures, group->failure, group->sum};
}
