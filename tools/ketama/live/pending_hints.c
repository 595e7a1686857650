#include "live/pending_hints.h"

#include "connection/shared_backlog.h"
#include "engine/blocking.h"
#include "engine/recovery.h"
#include "servers/fan_out.h"

/* False if the server does not answer. A client delivers only once it has. */
static bool deliver(const kt_target *target)
{
    kt_routed_request probe = {
        .request.command = {.verb = KT_GET, .key = kt_span_of(KT_PROBE_KEY)}};
    char reason[KT_REASON_SIZE];
    kt_ask(target, &probe, kt_now() + kt_admin_patience(target), reason);
    bool has_answered = kt_status_answered(probe.request.reply.status);
    kt_reply_clear(&probe.request.reply);
    if (!has_answered)
        return false;

    kt_arena arena;
    kt_engine engine;
    kt_arena_init(&arena);
    kt_engine_init(&engine, &arena);
    kt_job job = {0};
    kt_time last_start = engine.now + kt_admin_patience(target);
    kt_recover(&engine, target, last_start, last_start + kt_admin_patience(target), &job);
    kt_engine_run(&engine);
    kt_arena_clear(&arena);
    return true;
}

static void deliver_to(void *given_up, const kt_target *target, uint32_t server)
{
    (void)server;
    kt_follow_hint_log(target, kt_now());
    if (!atomic_load(&target->node->has_backlog) ||
        cli_is_listed(target->server->address, *(const char **)given_up))
        return;
    /* The delete for a write that timed out is due only once the server has settled. */
    if (deliver(target) && kt_node_has_pending_hints(target->node)) {
        kt_sleep(KT_SETTLING_TIME);
        deliver(target);
    }
}

void cli_deliver_hints(const cli_inventory *inventory)
{
    const char *given_up = inventory->options.given_up;
    const kt_topology *in_use = inventory->views[0].topology;
    if (in_use->route_table.keeps_hints)
        cli_fan_out(in_use, deliver_to, &given_up);
}
