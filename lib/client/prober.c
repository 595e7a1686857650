#include "client/prober.h"

#include "connection/shared_backlog.h"
#include "engine/recovery.h"
#include "engine/send.h"

#include <stdlib.h>

/* To one server, so that a frozen one holds up no other. */
typedef struct visit {
    kt_job job;
    kt_prober *prober;
    kt_rcu_ref topology;
    kt_routed_request probe;
} visit;

static void end_visit(kt_engine *engine, kt_job *job)
{
    (void)engine;
    visit *done = (visit *)job;
    kt_reply_clear(&done->probe.request.reply);
    kt_async_release_topology(done->prober->async, done->topology);
    done->prober->visits--;
    free(done);
}

static void deliver_backlog(kt_engine *engine, kt_job *job)
{
    const kt_target *target = ((visit *)job)->probe.target;
    kt_time deadline = engine->now + target->settings->timeout;
    kt_recover(engine, target, kt_halfway_to(engine, deadline), deadline, job);
    kt_job_then(engine, job, end_visit);
}

static void start_visit(kt_prober *prober, kt_rcu_ref topology, const kt_target *target,
                        bool probes)
{
    kt_engine *engine = kt_async_engine(prober->async);
    visit *work = malloc(sizeof *work);
    if (work == NULL)
        return;
    *work = (visit){.prober = prober,
                    .topology = topology,
                    .probe = {.request.command = {.verb = KT_PEEK, .key = kt_span_of(KT_PROBE_KEY)},
                              .target = target}};
    kt_rcu_share(topology, 1);
    prober->visits++;
    if (probes)
        kt_send(engine, &work->probe, &work->job, engine->now + target->settings->timeout);
    kt_job_then(engine, &work->job, deliver_backlog);
}

static void report_store_error(const kt_prober *prober, const kt_target *target, bool *has_reported)
{
    kt_node *node = target->node;
    int error = atomic_load(&target->hint_dir->error);
    kt_lock(node);
    error = error != 0 ? error : node->store_error;
    kt_unlock(node);
    if (error != 0 && !*has_reported &&
        (error != node->seen_store_error || target->hint_dir != node->seen_hint_dir)) {
        char folder[PATH_MAX];
        prober->on_store_error(kt_hint_dir_path(target->hint_dir, folder),
                               kt_store_error_text(error));
        *has_reported = true;
    }
    node->seen_store_error = error;
    node->seen_hint_dir = target->hint_dir;
}

static void report_distrust(const kt_prober *prober, const kt_target *target)
{
    kt_node *node = target->node;
    kt_lock(node);
    bool is_distrusted = node->backlog.doubts.any;
    kt_unlock(node);
    if (is_distrusted != node->was_seen_distrusted)
        prober->on_distrust(target->server->address, is_distrusted);
    node->was_seen_distrusted = is_distrusted;
}

void kt_prober_make_round(kt_prober *prober, bool insists)
{
    kt_time now = kt_async_engine(prober->async)->now;
    kt_rcu_ref ref = kt_async_hold_topology(prober->async);
    const kt_topology *topology = ref.value;
    bool has_reported = false;
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const kt_target *target = topology->servers[i];
        kt_node *node = target->node;
        kt_follow_hint_log(target, now);
        if (target->hint_dir != NULL)
            report_store_error(prober, target, &has_reported);
        bool is_down = atomic_load(&node->is_down);
        char room[KT_REASON_SIZE];
        if (is_down != node->was_seen_down)
            prober->on_change(target->server->address,
                              is_down ? kt_node_failure(node, room) : NULL);
        node->was_seen_down = is_down;
        bool has_backlog = atomic_load(&node->has_backlog);
        if (has_backlog || node->was_seen_distrusted)
            report_distrust(prober, target);
        if (!is_down && !has_backlog)
            continue;
        bool probes = kt_node_wants_probe(node, now, insists);
        if (probes || !is_down)
            start_visit(prober, ref, target, probes);
    }
    kt_async_release_topology(prober->async, ref);
}
