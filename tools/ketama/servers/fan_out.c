#include "servers/fan_out.h"

#include "admin/ask.h"
#include "cli/output.h"

#include <pthread.h>

/* Well under the usual limit of 1,024 descriptors. */
enum { MOST_AT_ONCE = 256 };

typedef struct fan_out {
    const kt_topology *topology;
    cli_server_job *ask;
    void *context;
    atomic_uint next;
} fan_out;

kt_topology *cli_load_meta_topology(const char *path)
{
    kt_topology *topology = NULL;
    ketama_diag diag;
    if (path != NULL &&
        kt_topology_load(&topology, path, (kt_topology_options){.prefer_meta = true}, &diag) !=
            KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return topology;
}

static void *work(void *shared)
{
    fan_out *job = shared;
    for (uint32_t i; (i = atomic_fetch_add(&job->next, 1)) < job->topology->server_count;) {
        const kt_target *target = job->topology->servers[i];
        job->ask(job->context, target, i);
        kt_node_close_idle(target->node, KT_NEVER);
    }
    return NULL;
}

void cli_fan_out(const kt_topology *topology, cli_server_job *ask, void *context)
{
    fan_out job = {.topology = topology, .ask = ask, .context = context};
    pthread_t threads[MOST_AT_ONCE];
    size_t started = 0;
    while (started + 1 < KT_MIN(topology->server_count, MOST_AT_ONCE) &&
           pthread_create(&threads[started], NULL, work, &job) == 0)
        started++;
    work(&job);
    while (started > 0)
        pthread_join(threads[--started], NULL);
}

cli_answer cli_ask(const kt_target *target, kt_command command)
{
    kt_routed_request routed = {.request.command = command};
    cli_answer answer = {0};
    kt_time started = kt_now();
    kt_ask(target, &routed, started + target->settings->timeout, answer.failure);
    answer.took = kt_now() - started;
    answer.reply = routed.request.reply;
    if (kt_status_answered(answer.reply.status))
        answer.failure[0] = '\0';
    return answer;
}

bool cli_may_be_proxy(const kt_target *target, const cli_answer *answer)
{
    return target->options->transport == &kt_meta_transport && target->options->tls == NULL &&
           answer->reply.status == KETAMA_UNAVAILABLE && answer->reply.in_doubt;
}

cli_answer cli_ask_classic(const kt_target *target, kt_span key, bool timed)
{
    kt_connect_options options = *target->options;
    options.transport = &kt_libmemcached_transport;
    /* The topology's node may have marked the server down by now. */
    kt_target classic = *target;
    classic.node = cli_need(kt_node_create(target->server->address));
    classic.options = &options;

    const kt_command get = {.verb = KT_GET, .key = key};
    cli_answer answer = cli_ask(&classic, get);
    if (timed && kt_status_answered(answer.reply.status)) {
        kt_reply_clear(&answer.reply);
        answer = cli_ask(&classic, get);
    }
    kt_node_release(classic.node);
    return answer;
}

bool cli_clients_use_meta(const kt_topology *topology, const kt_target *target)
{
    kt_pool_config *const *config = topology->route_table.pools;
    while (&(*config)->settings != target->settings)
        config++;
    kt_settings as_written;
    return kt_settings_init(&as_written, (*config)->pool, target->settings->lineage,
                            target->settings->in_handoff, NULL) == KETAMA_OK &&
           as_written.transport == &kt_meta_transport;
}
