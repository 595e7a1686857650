#include "client/call.h"

#include "client/journey.h"

enum { LOCATE_AT_ONCE = 128 };

void kt_call_begin(kt_call *call, ketama_client *client)
{
    call->client = client;
    call->lease = kt_reloader_enter(&client->reloader);
    call->fleet = call->lease.value;
    call->started = kt_now();
    call->timeout = 0;
    call->decisive = false;
    kt_arena_init(&call->arena);
    kt_fleet_tidy(call->fleet, call->started);
}

void kt_call_end(kt_call *call)
{
    kt_arena_clear(&call->arena);
    kt_reloader_leave(&call->client->reloader, call->lease);
}

uint32_t kt_call_chance(const kt_call *call)
{
    static _Thread_local uint64_t sequence;
    if (sequence == 0)
        sequence = (uint64_t)call->started;
    return (uint32_t)kt_random(&sequence);
}

static bool refuse(kt_errand *errand, ketama_status status, const char *reason)
{
    errand->request.reply = (kt_reply){.status = status, .reason = reason};
    return false;
}

bool kt_call_admit(kt_call *call, const kt_realm *realm, kt_errand *errand, kt_stored_key *key)
{
    const kt_command *command = &errand->request.command;
    const kt_settings *settings = &realm->settings;
    const char *fault = kt_realm_key_fault(realm, command->key);
    if (fault != NULL)
        return refuse(errand, KETAMA_BAD_KEY, fault);
    if (command->value.length > (size_t)settings->max_value_size)
        return refuse(errand, KETAMA_TOO_LARGE, "the value is over max-value-size");
    if (command->value.start == NULL && command->value.length > 0)
        return refuse(errand, KETAMA_BAD_ARGUMENT, "the value is NULL, but has a length");

    char *room = NULL;
    if (settings->key_prefix.length > 0 &&
        (room = kt_arena_take(&call->arena, 1,
                              settings->key_prefix.length + command->key.length)) == NULL)
        return refuse(errand, KETAMA_NO_MEMORY, NULL);
    *key = kt_realm_key(realm, command->key, room);
    call->timeout = KT_MAX(call->timeout, settings->timeout);
    return true;
}

/* Neighbouring errands of one realm, to be placed with one batch lookup. */
typedef struct run {
    const kt_realm *realm;
    size_t count;
    kt_errand *errands[LOCATE_AT_ONCE];
    const char *keys[LOCATE_AT_ONCE];
    size_t lengths[LOCATE_AT_ONCE];
} run;

static void address_run(const kt_call *call, run *neighbours, kt_round *round)
{
    uint32_t owners[LOCATE_AT_ONCE];
    if (neighbours->count == 1)
        owners[0] = ketama_pool_locate(neighbours->realm->pool, neighbours->keys[0],
                                       neighbours->lengths[0]);
    else if (neighbours->count > 1)
        ketama_pool_locate_many(neighbours->realm->pool, neighbours->keys, neighbours->lengths,
                                neighbours->count, owners);
    for (size_t i = 0; i < neighbours->count; i++)
        kt_round_add(round, neighbours->errands[i],
                     kt_fleet_target(call->fleet, neighbours->realm, owners[i]));
    neighbours->count = 0;
}

/* Each key goes to its owner, and that is all. */
static void run_directly(kt_call *call, kt_errand *errands, size_t count)
{
    kt_round round = {0};
    run neighbours;
    neighbours.realm = NULL;
    neighbours.count = 0;
    for (kt_errand *errand = errands; errand < errands + count; errand++) {
        const kt_realm *realm =
            kt_plan_resolve(&call->fleet->plan, errand->request.command.key).own;
        kt_stored_key key;
        if (!kt_call_admit(call, realm, errand, &key))
            continue;
        if (realm != neighbours.realm || neighbours.count == LOCATE_AT_ONCE)
            address_run(call, &neighbours, &round);
        errand->request.command.key = key.name;
        neighbours.realm = realm;
        neighbours.errands[neighbours.count] = errand;
        neighbours.keys[neighbours.count] = key.hashed.start;
        neighbours.lengths[neighbours.count++] = key.hashed.length;
    }
    address_run(call, &neighbours, &round);
    kt_dispatch(&round, &call->arena, call->started + call->timeout);
}

static void sample_reads(const kt_call *call, const kt_errand *errands, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const kt_command *command = &errands[i].request.command;
        if (kt_verb_reads(command->verb) && kt_call_chance(call) % KT_HOT_SAMPLING == 0 &&
            kt_key_fault(command->key) == NULL)
            kt_hot_keys_sample(&call->client->hot_keys, command->key,
                               (size_t)call->fleet->plan.hot_keys);
    }
}

void kt_call_run(kt_call *call, kt_errand *errands, size_t count)
{
    if (call->fleet->plan.hot_keys > 0)
        sample_reads(call, errands, count);
    if (call->fleet->direct)
        run_directly(call, errands, count);
    else
        kt_run_journeys(call, errands, count);
}
