#include "cache/canvass.h"

#include "client/dispatch.h"
#include "output.h"

#include <pthread.h>

/* Well under the usual limit of 1,024 descriptors. */
enum { MOST_AT_ONCE = 256 };

typedef struct canvass {
    const kt_fleet *fleet;
    cli_interview *interview;
    void *context;
    atomic_uint next;
} canvass;

kt_fleet *cli_canvass_fleet(const char *path)
{
    kt_fleet *fleet = NULL;
    ketama_diag diag;
    if (path != NULL &&
        kt_fleet_load(&fleet, path, (kt_fleet_options){.prefer_meta = true}, &diag) != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return fleet;
}

static void *work(void *shared)
{
    canvass *job = shared;
    for (uint32_t i; (i = atomic_fetch_add(&job->next, 1)) < job->fleet->server_count;) {
        const kt_target *target = job->fleet->servers[i];
        job->interview(job->context, target, i);
        kt_node_close_idle(target->node, KT_NEVER);
    }
    return NULL;
}

void cli_canvass(const kt_fleet *fleet, cli_interview *interview, void *context)
{
    canvass job = {.fleet = fleet, .interview = interview, .context = context};
    pthread_t threads[MOST_AT_ONCE];
    size_t started = 0;
    while (started + 1 < KT_MIN(fleet->server_count, MOST_AT_ONCE) &&
           pthread_create(&threads[started], NULL, work, &job) == 0)
        started++;
    work(&job);
    while (started > 0)
        pthread_join(threads[--started], NULL);
}

cli_answer cli_ask(const kt_target *target, kt_command command)
{
    kt_arena arena;
    kt_arena_init(&arena);
    kt_round round = {0};
    kt_errand errand = {.request.command = command};
    kt_round_add(&round, &errand, target);
    kt_time started = kt_now();
    kt_dispatch(&round, &arena, started + target->settings->timeout);

    cli_answer answer = {.reply = errand.request.reply, .took = kt_now() - started};
    kt_reply *reply = &answer.reply;
    if (!kt_status_answered(reply->status))
        snprintf(answer.failure, sizeof answer.failure, "%s", kt_reply_reason(reply));
    reply->reason = NULL; /* it goes with the arena */
    kt_arena_clear(&arena);
    return answer;
}
