#include "client/parting.h"

#include "connection/shared_backlog.h"
#include "engine/blocking.h"
#include "engine/recovery.h"
#include "engine/send.h"

enum { PROBE_SHARE = 8 };

/* To one server, so that a frozen one holds up no other. */
typedef struct visit {
    kt_job job;
    kt_routed_request probe;
    kt_time deadline;
    kt_event timer;
    kt_engine *engine;
} visit;

static bool is_owed_by_us(kt_node *node)
{
    kt_lock(node);
    bool has_missed_write = node->has_missed_write;
    kt_unlock(node);
    return has_missed_write && kt_node_has_pending_hints(node);
}

static void deliver(kt_engine *engine, kt_job *job)
{
    visit *work = (visit *)job;
    kt_recover(engine, work->probe.target, kt_halfway_to(engine, work->deadline), work->deadline,
               job);
}

static void deliver_the_rest(kt_event *timer)
{
    visit *work = KT_OWNER(timer, visit, timer);
    work->engine->pending--;
    deliver(work->engine, &work->job);
}

/* Deletes for writes that timed out are due only once the server has settled. */
static void await_settling(kt_engine *engine, kt_job *job)
{
    visit *work = (visit *)job;
    kt_node *node = work->probe.target->node;
    job->resume = NULL;
    kt_lock(node);
    kt_time settles_at = kt_backlog_settles_at(&node->backlog, &node->health);
    kt_unlock(node);
    if (!kt_node_has_pending_hints(node) || settles_at >= work->deadline + KT_SETTLING_TIME)
        return;
    work->deadline += KT_SETTLING_TIME;
    work->timer.fire = deliver_the_rest;
    kt_engine_set_timer(engine, &work->timer, settles_at);
    engine->pending++;
}

static void after_probe(kt_engine *engine, kt_job *job)
{
    visit *work = (visit *)job;
    bool has_answered = kt_status_answered(work->probe.request.reply.status);
    kt_reply_clear(&work->probe.request.reply);
    job->resume = NULL;
    if (!has_answered)
        return;
    deliver(engine, job);
    kt_job_then(engine, job, await_settling);
}

static void start_visit(kt_engine *engine, const kt_target *target, kt_time probe_time)
{
    visit *work = kt_engine_allocate(engine, sizeof *work);
    if (work == NULL)
        return;
    kt_time timeout = target->settings->timeout;
    *work = (visit){.probe = {.request.command = {.verb = KT_GET, .key = kt_span_of(KT_PROBE_KEY)},
                              .target = target},
                    .deadline = engine->now + timeout,
                    .engine = engine};
    kt_send(engine, &work->probe, &work->job, engine->now + probe_time);
    kt_job_then(engine, &work->job, after_probe);
}

static void visit_in_parting(kt_engine *engine, const kt_target *target)
{
    if (!is_owed_by_us(target->node))
        return;
    kt_node_wants_probe(target->node, engine->now, true); /* its retry is due now */
    start_visit(engine, target, target->settings->timeout / PROBE_SHARE);
}

static void visit_if_owed(kt_engine *engine, const kt_target *target)
{
    kt_follow_hint_log(target, engine->now);
    if (kt_node_has_pending_hints(target->node))
        start_visit(engine, target, target->settings->timeout);
}

static void visit_servers(kt_rcu *topologies,
                          void (*consider)(kt_engine *engine, const kt_target *target))
{
    int cancellation = kt_hold_cancellation();
    kt_rcu_ref ref = kt_rcu_enter(topologies);
    const kt_topology *topology = ref.value;
    kt_arena arena;
    kt_engine engine;
    kt_arena_init(&arena);
    kt_engine_init(&engine, &arena);
    for (uint32_t i = 0; i < topology->server_count && !topology->direct; i++)
        consider(&engine, topology->servers[i]);
    kt_engine_run(&engine);
    kt_arena_clear(&arena);
    kt_rcu_leave(topologies, ref);
    kt_allow_cancellation(cancellation);
}

void kt_deliver_before_closing(kt_rcu *topologies)
{
    if (atomic_load(&topologies->current) != NULL)
        visit_servers(topologies, visit_in_parting);
}

void kt_deliver_hints(kt_rcu *topologies)
{
    visit_servers(topologies, visit_if_owed);
}
