#include "client/beacon.h"

/* The announcer goes by the rough clock, which may be this far behind. */
#define LEAST_GAP (5 * KT_MILLISECOND)

static void schedule(kt_beacon *beacon)
{
    kt_engine *engine = beacon->upkeep->engine;
    kt_time next_check = atomic_load(&beacon->upkeep->client->announcer.next_check);
    kt_engine_set_timer(engine, &beacon->timer, KT_MAX(next_check, engine->now + LEAST_GAP));
}

static void finish(kt_engine *engine, kt_job *job)
{
    (void)engine;
    kt_beacon *beacon = KT_OWNER(job, kt_beacon, posting.job);
    kt_announcer_conclude(&beacon->upkeep->client->announcer, &beacon->posting);
    kt_upkeep_release(beacon->upkeep, beacon->topology);
    beacon->is_posting = false;
    schedule(beacon);
    kt_beacon_check(beacon);
}

static void fire(kt_event *timer)
{
    kt_beacon *beacon = KT_OWNER(timer, kt_beacon, timer);
    ketama_client *client = beacon->upkeep->client;
    beacon->upheavals = kt_upheavals(&client->reloader);
    beacon->topology = kt_rcu_enter(&client->reloader.rcu);
    const kt_topology *topology = beacon->topology.value;
    bool announces = kt_announces(&topology->route_table);
    beacon->posting = (kt_posting){.places = &beacon->places, .job.resume = finish};
    beacon->is_posting =
        announces && kt_announcer_check(&client->announcer, topology, &beacon->posting);
    if (beacon->is_posting) {
        kt_posting_start(beacon->upkeep->engine, &beacon->posting);
        return;
    }
    kt_upkeep_release(beacon->upkeep, beacon->topology);
    if (announces)
        schedule(beacon);
    else
        kt_note_places_clear(&beacon->places);
}

void kt_beacon_open(kt_beacon *beacon, kt_upkeep *upkeep)
{
    ketama_client *client = upkeep->client;
    atomic_compare_exchange_strong(&client->announcer.way_in, &(kt_way_in){KT_BY_LIBRARY},
                                   KT_BY_ASYNC);
    beacon->upkeep = upkeep;
    beacon->timer.fire = fire;
    beacon->upheavals = kt_upheavals(&client->reloader);
    kt_rcu_ref ref = kt_rcu_enter(&client->reloader.rcu);
    if (kt_announces(&((const kt_topology *)ref.value)->route_table))
        kt_engine_set_timer(upkeep->engine, &beacon->timer, upkeep->engine->now);
    kt_upkeep_release(upkeep, ref);
}

void kt_beacon_check(kt_beacon *beacon)
{
    kt_engine *engine = beacon->upkeep->engine;
    if (!beacon->is_posting && kt_upheavals(&beacon->upkeep->client->reloader) != beacon->upheavals)
        kt_engine_set_timer(engine, &beacon->timer, engine->now);
}

void kt_beacon_close(kt_beacon *beacon)
{
    kt_event_cancel(&beacon->timer);
    kt_note_places_clear(&beacon->places);
}
