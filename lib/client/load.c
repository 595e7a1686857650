#include "client/load.h"

#include "base/diag.h"

#include <stdlib.h>

typedef void reply_taker(kt_load *load, const kt_reply *reply);

static void count(const kt_load *load, kt_counter counter)
{
    kt_count(&load->client->state.counters, counter);
}

static void ask(kt_load *load, kt_command command, kt_task task, reply_taker *then)
{
    load->need = KT_NEEDS_REPLY;
    load->command = command;
    load->command.key = load->key;
    load->leasing.task = task;
    load->choices.leasing = &load->leasing;
    load->take_reply = then;
}

static void finish(kt_load *load)
{
    kt_flight_land(&load->seat, &load->result, load->true_at);
    load->need = KT_NEEDS_NOTHING;
}

/* Storing. A loaded value is for the callers that came before its load began. It is for those that
 * came during the load too, once it is known that no write came between. */

static void note_cancellation(kt_load *load)
{
    load->ended_at = load->true_at = load->began_at;
    if (load->result.status == KETAMA_OK)
        count(load, KT_CANCELLED_FILLS);
}

/* The reply is to the fill of a lease, or to giving it back. */
static void finish_with_lease(kt_load *load, const kt_reply *reply)
{
    if (reply->status == KETAMA_OK)
        load->true_at = load->ended_at;
    finish(load);
}

/* So that nobody waits for a value that will not come. */
static void release_lease(kt_load *load)
{
    if (load->lease.is_won)
        ask(load, (kt_command){.verb = KT_DELETE}, KT_FILL, finish_with_lease);
    else
        finish(load);
}

static void after_fill(kt_load *load, const kt_reply *reply)
{
    if (reply->status == KETAMA_EXISTS)
        note_cancellation(load);
    if (kt_status_answered(reply->status) || kt_status_is_outage(reply->status))
        finish_with_lease(load, reply);
    else
        release_lease(load);
}

static void after_taking_back(kt_load *load, const kt_reply *reply)
{
    (void)reply;
    finish(load);
}

/* A delete that began while the add was on its way may have overtaken it. The add itself counts as
 * one write. */
static void after_add(kt_load *load, const kt_reply *reply)
{
    bool was_raced = reply->status == KETAMA_OK &&
                     kt_flight_mark_now(&load->seat).writes > load->began_at.writes + 1;
    if (was_raced || reply->status == KETAMA_EXISTS)
        note_cancellation(load);
    if (was_raced)
        ask(load, (kt_command){.verb = KT_DELETE}, KT_RUN, after_taking_back);
    else
        finish(load);
}

/* Without a lease, an add at least leaves a newer value alone. */
static void store(kt_load *load)
{
    const kt_reply *loaded = &load->result;
    kt_command command = {.verb = load->lease.is_won ? KT_SET : KT_ADD,
                          .value = {loaded->value, loaded->length},
                          .flags = loaded->flags,
                          .ttl = load->ttl};
    if (load->lease.is_won)
        ask(load, command, KT_FILL, after_fill);
    else
        ask(load, command, KT_RUN, after_add);
}

/* Loading. */

static void call_loader(kt_load *load)
{
    count(load, KT_LOADS);
    kt_flight_extend(&load->seat, kt_now() + load->lease_wait);
    load->began_at = kt_flight_mark_now(&load->seat);
    load->need = KT_NEEDS_VALUE;
}

static kt_reply reply_of_loader(ketama_status status, ketama_item item)
{
    if (status == KETAMA_OK && item.value == NULL && item.length > 0)
        return (kt_reply){.status = KETAMA_BAD_ARGUMENT,
                          .reason = "the loader returned a NULL value whose length is not 0"};
    char *value = status == KETAMA_OK ? realloc(item.value, item.length + 1) : NULL;
    if (value == NULL) {
        free(item.value);
        return (kt_reply){.status = status == KETAMA_OK ? KETAMA_NO_MEMORY : status};
    }
    value[item.length] = '\0';
    return (kt_reply){.value = value, .length = item.length, .flags = item.flags};
}

static bool is_failure(const kt_reply *loaded)
{
    return loaded->status != KETAMA_OK && loaded->status != KETAMA_NOT_FOUND;
}

static void take_failure(kt_load *load, const kt_reply *failure)
{
    if (!load->is_refreshing)
        load->result = *failure;
    release_lease(load);
}

static void take_answer(kt_load *load, const kt_reply *loaded)
{
    kt_reply_clear(&load->result);
    load->result = *loaded;
    load->lease.is_outdated = true;
    /* Without leases, or with the cache down, only this client's writes can be known of. */
    load->true_at = load->has_leases && !load->is_cache_down ? load->began_at : load->ended_at;
    bool was_written = load->ended_at.writes != load->began_at.writes;
    if (was_written)
        note_cancellation(load);
    if (loaded->status == KETAMA_OK && load->may_store && !was_written)
        store(load);
    else
        release_lease(load);
}

void kt_load_take_value(kt_load *load, ketama_status status, ketama_item item)
{
    kt_reply loaded = reply_of_loader(status, item);
    kt_flight_extend(&load->seat, kt_now() + 2 * load->timeout);
    load->true_at = load->ended_at = kt_flight_mark_now(&load->seat);
    if (is_failure(&loaded)) {
        count(load, KT_FAILED_LOADS);
        take_failure(load, &loaded);
    } else {
        take_answer(load, &loaded);
    }
}

void kt_load_abandon(kt_load *load)
{
    load->true_at = load->ended_at = (kt_flight_mark){0};
    take_failure(load, &(kt_reply){.status = KETAMA_UNAVAILABLE,
                                   .reason = "the handle was closed before the load ended"});
}

/* Leading. */

static void lead(kt_load *load);

static void after_purge(kt_load *load, const kt_reply *reply)
{
    if (kt_status_answered(reply->status))
        lead(load);
    else
        call_loader(load);
}

static void after_leaders_read(kt_load *load, const kt_reply *reply)
{
    load->may_store =
        reply->status == KETAMA_NOT_FOUND && (load->lease.is_won || !load->has_leases);
    load->is_cache_down = kt_status_is_outage(reply->status);
    if (reply->status == KETAMA_OK) {
        load->result = *reply;
        load->true_at = load->began_at;
        finish(load);
    } else if (load->lease.is_barred && !load->has_purged) { /* a delete ends the doubt */
        load->has_purged = true;
        ask(load, (kt_command){.verb = KT_DELETE}, KT_RUN, after_purge);
    } else {
        call_loader(load);
    }
}

/* The last leader may have stored the key since the look. An add is judged by the replica that
 * decides, so that is the one to ask. */
static void lead(kt_load *load)
{
    load->began_at = kt_flight_mark_now(&load->seat);
    load->lease = (kt_lease){.on_miss = true};
    load->leasing.ttl = 0;
    load->choices.decisive = !load->has_leases;
    ask(load, (kt_command){.verb = KT_GET}, KT_READ_OR_LEASE, after_leaders_read);
}

/* Following. */

static void join(kt_load *load)
{
    kt_flight_join(&load->client->state.loads, &load->seat, load->key, 0, load->waker);
    load->until = KT_NEVER;
}

/* True if it has the leader's result. One failure may be the leader's own bad luck. */
static bool accept_result(kt_load *load)
{
    load->result = kt_flight_take_reply(&load->seat);
    if (is_failure(&load->result) && !load->has_seen_failure) {
        load->has_seen_failure = true;
        return false;
    }
    if (load->result.server == NULL)
        count(load, KT_SHARED_LOADS);
    return true;
}

void kt_load_take_news(kt_load *load)
{
    kt_time now = kt_now();
    if (now >= load->until) /* the leader has had its time, and its lease too */
        load->leasing.wait_until = now;
    kt_role role = KT_SERVED;
    while (role == KT_SERVED) {
        load->until = KT_MAX(now, load->leasing.wait_until) + 2 * load->timeout;
        role = kt_flight_check(&load->seat, now, &load->until);
        if (role == KT_SERVED && accept_result(load)) {
            load->need = KT_NEEDS_NOTHING;
            return;
        }
        if (role == KT_SERVED)
            join(load);
    }
    if (role == KT_ALONE && !load->has_leases) /* it would know of no write */
        load->may_store = false;
    if (role == KT_FOLLOWS)
        load->need = KT_NEEDS_NEWS;
    else if (load->only_follows)
        kt_load_abandon(load);
    else if (load->may_store)
        lead(load);
    else
        call_loader(load);
}

/* Looking. */

static void read_settings(kt_load *load)
{
    kt_rcu *topologies = &load->client->reloader.rcu;
    kt_rcu_ref ref = kt_rcu_enter(topologies);
    const kt_topology *topology = ref.value;
    const kt_settings *settings = &kt_route_key(&topology->route_table, load->key).own->settings;
    load->lease_wait = settings->lease_wait;
    load->timeout = settings->timeout;
    load->has_leases = settings->leases;
    kt_rcu_leave(topologies, ref);
}

static void after_look(kt_load *load, const kt_reply *reply)
{
    bool is_hit = reply->status == KETAMA_OK;
    if (is_hit || reply->status == KETAMA_BAD_KEY)
        load->result = *reply;
    if ((is_hit && !load->lease.is_won) || reply->status == KETAMA_BAD_KEY) {
        load->need = KT_NEEDS_NOTHING;
        return;
    }
    read_settings(load);
    /* A cache that has just failed is not asked again. */
    load->may_store = kt_status_answered(reply->status);
    load->is_cache_down = kt_status_is_outage(reply->status);
    load->is_refreshing = is_hit;
    if (is_hit) {
        count(load, KT_REFRESHES);
        call_loader(load);
        return;
    }
    load->leasing.wait_until = kt_now() + load->lease_wait;
    join(load);
    kt_load_take_news(load);
}

void kt_load_begin(kt_load *load)
{
    load->leasing = (kt_leasing){.lease = &load->lease, .ttl = load->ttl};
    ask(load, (kt_command){.verb = KT_GET}, KT_READ_OR_LEASE, after_look);
}

void kt_load_take_reply(kt_load *load, const kt_reply *reply)
{
    load->take_reply(load, reply);
}

ketama_status kt_load_explain(const kt_load *load, ketama_diag *diag)
{
    const kt_reply *result = &load->result;
    if (result->status == KETAMA_OK)
        return KETAMA_OK;
    bool is_loaders = result->reason == NULL && result->status != KETAMA_NO_MEMORY;
    return kt_fail(diag, result->status, "%s%s", is_loaders ? "the loader returned: " : "",
                   kt_reply_reason(result));
}
