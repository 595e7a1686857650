#include "client/upkeep.h"

#include "engine/send.h"

/* Between runs, so that a look which another thread holds up is not tried without a pause. */
#define LEAST_GAP (5 * KT_MILLISECOND)

static void work(kt_helper *helper)
{
    kt_upkeep *upkeep = (kt_upkeep *)helper;
    kt_reloader *reloader = &upkeep->client->reloader;
    upkeep->has_report = upkeep->looks && kt_reloader_look_quietly(reloader, &upkeep->report);
    kt_rcu_ref ref = kt_rcu_enter(&reloader->rcu);
    kt_topology_tidy(ref.value, kt_now());
    kt_rcu_leave(&reloader->rcu, ref);
    kt_rcu_collect(&reloader->rcu);
}

static void schedule(kt_upkeep *upkeep, bool is_urgent)
{
    kt_time soonest = upkeep->engine->now + LEAST_GAP;
    kt_time next_look = atomic_load(&upkeep->client->reloader.next_look);
    kt_engine_set_timer(upkeep->engine, &upkeep->timer,
                        is_urgent ? soonest : KT_MAX(next_look, soonest));
}

static void start(kt_event *timer)
{
    kt_upkeep *upkeep = KT_OWNER(timer, kt_upkeep, timer);
    const kt_reloader *reloader = &upkeep->client->reloader;
    uint64_t reloads = atomic_load(&reloader->reloads);
    upkeep->looks = upkeep->engine->now >= atomic_load(&reloader->next_look);
    bool is_needed = upkeep->looks || upkeep->has_garbage || reloads != upkeep->reloads;
    upkeep->is_running = is_needed && kt_helper_start(&upkeep->helper);
    if (!upkeep->is_running) {
        schedule(upkeep, is_needed);
        return;
    }
    upkeep->reloads = reloads;
    upkeep->has_garbage = false;
    kt_event_move(&upkeep->sleeper, &upkeep->engine->sleepers);
}

static void notify(kt_upkeep *upkeep)
{
    upkeep->is_running = false;
    if (upkeep->has_report)
        kt_reloader_notify(&upkeep->client->reloader, &upkeep->report);
}

static void finish(kt_event *sleeper)
{
    kt_upkeep *upkeep = KT_OWNER(sleeper, kt_upkeep, sleeper);
    if (!kt_helper_is_done(&upkeep->helper)) {
        kt_event_move(sleeper, &upkeep->engine->sleepers);
        return;
    }
    kt_helper_dismiss(&upkeep->helper);
    kt_rcu_ref ref = kt_rcu_enter(&upkeep->client->reloader.rcu);
    kt_close_unlisted_links(upkeep->engine, ref.value);
    kt_upkeep_release(upkeep, ref);
    schedule(upkeep, upkeep->has_garbage);
    notify(upkeep);
}

void kt_upkeep_open(kt_upkeep *upkeep, ketama_client *client, kt_engine *engine)
{
    *upkeep = (kt_upkeep){.helper = {.work = work, .waker = &engine->waker},
                          .client = client,
                          .engine = engine,
                          .timer.fire = start,
                          .sleeper.fire = finish,
                          .reloads = atomic_load(&client->reloader.reloads)};
    schedule(upkeep, false);
}

static void run_soon(kt_upkeep *upkeep)
{
    if (!upkeep->is_running && upkeep->timer.due > upkeep->engine->now + LEAST_GAP)
        schedule(upkeep, true);
}

void kt_upkeep_release(kt_upkeep *upkeep, kt_rcu_ref ref)
{
    if (!kt_rcu_leave_lazily(&upkeep->client->reloader.rcu, ref))
        return;
    upkeep->has_garbage = true;
    run_soon(upkeep);
}

void kt_upkeep_check(kt_upkeep *upkeep)
{
    if (atomic_load(&upkeep->client->reloader.reloads) != upkeep->reloads)
        run_soon(upkeep);
}

void kt_upkeep_close(kt_upkeep *upkeep)
{
    if (upkeep->is_running) {
        kt_helper_join(&upkeep->helper);
        notify(upkeep);
    }
    kt_rcu_collect(&upkeep->client->reloader.rcu);
}
