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
    kt_errand errand = {.request.command = command};
    cli_answer answer = {0};
    kt_time started = kt_now();
    kt_ask(target, &errand, 1, started + target->settings->timeout, answer.failure);
    answer.took = kt_now() - started;
    answer.reply = errand.request.reply;
    if (kt_status_answered(answer.reply.status))
        answer.failure[0] = '\0';
    return answer;
}

bool cli_may_be_proxy(const kt_target *target, const cli_answer *answer)
{
    return target->dial->transport == &kt_meta_transport && target->dial->tls == NULL &&
           answer->reply.status == KETAMA_UNAVAILABLE && answer->reply.in_doubt;
}

cli_answer cli_ask_classic(const kt_target *target, kt_span key, bool timed)
{
    kt_dial dial = *target->dial;
    dial.transport = &kt_libmemcached_transport;
    /* The fleet's node may have marked the server down by now. */
    kt_target classic = *target;
    classic.node = cli_need(kt_node_create(target->server->address));
    classic.dial = &dial;

    const kt_command get = {.verb = KT_GET, .key = key};
    cli_answer answer = cli_ask(&classic, get);
    if (timed && kt_status_answered(answer.reply.status)) {
        kt_reply_clear(&answer.reply);
        answer = cli_ask(&classic, get);
    }
    kt_node_release(classic.node);
    return answer;
}

bool cli_clients_use_meta(const kt_fleet *fleet, const kt_target *target)
{
    kt_realm *const *realm = fleet->plan.realms;
    while (&(*realm)->settings != target->settings)
        realm++;
    kt_settings as_written;
    return kt_settings_init(&as_written, (*realm)->pool, target->settings->parent,
                            target->settings->in_handoff, NULL) == KETAMA_OK &&
           as_written.transport == &kt_meta_transport;
}
