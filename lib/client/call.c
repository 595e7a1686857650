#include "client/call.h"

#include "client/journey.h"

enum { LOCATE_AT_ONCE = 128 };

void kt_call_begin(kt_call *call, ketama_client *client)
{
    call->client = client;
    call->ref = kt_reloader_enter(&client->reloader);
    call->topology = call->ref.value;
    call->started = kt_now();
    call->timeout = 0;
    call->decisive = false;
    kt_arena_init(&call->arena);
    kt_topology_tidy(call->topology, call->started);
}

void kt_call_end(kt_call *call)
{
    kt_arena_clear(&call->arena);
    kt_reloader_leave(&call->client->reloader, call->ref);
}

uint32_t kt_call_chance(const kt_call *call)
{
    static _Thread_local uint64_t sequence;
    if (sequence == 0)
        sequence = (uint64_t)call->started;
    return (uint32_t)kt_random(&sequence);
}

static bool refuse(kt_routed_request *routed, ketama_status status, const char *reason)
{
    routed->request.reply = (kt_reply){.status = status, .reason = reason};
    return false;
}

bool kt_call_admit(kt_call *call, const kt_pool_config *pool_config, kt_routed_request *routed,
                   kt_stored_key *key)
{
    const kt_command *command = &routed->request.command;
    const kt_settings *settings = &pool_config->settings;
    const char *fault = kt_stored_key_fault(pool_config, command->key);
    if (fault != NULL)
        return refuse(routed, KETAMA_BAD_KEY, fault);
    if (command->value.length > (size_t)settings->max_value_size)
        return refuse(routed, KETAMA_TOO_LARGE, "the value is over max-value-size");
    if (command->value.start == NULL && command->value.length > 0)
        return refuse(routed, KETAMA_BAD_ARGUMENT, "the value is NULL, but has a length");

    char *room = NULL;
    if (settings->key_prefix.length > 0 &&
        (room = kt_arena_take(&call->arena, 1,
                              settings->key_prefix.length + command->key.length)) == NULL)
        return refuse(routed, KETAMA_NO_MEMORY, NULL);
    *key = kt_stored_key_of(pool_config, command->key, room);
    call->timeout = KT_MAX(call->timeout, settings->timeout);
    return true;
}

/* Neighbouring errands of one realm, to be placed with one batch lookup. */
typedef struct run {
    const kt_pool_config *pool_config;
    size_t count;
    kt_routed_request *requests[LOCATE_AT_ONCE];
    const char *keys[LOCATE_AT_ONCE];
    size_t lengths[LOCATE_AT_ONCE];
} run;

static void address_run(const kt_call *call, run *neighbours, kt_round *round)
{
    uint32_t owners[LOCATE_AT_ONCE];
    if (neighbours->count == 1)
        owners[0] = ketama_pool_locate(neighbours->pool_config->pool, neighbours->keys[0],
                                       neighbours->lengths[0]);
    else if (neighbours->count > 1)
        ketama_pool_locate_many(neighbours->pool_config->pool, neighbours->keys,
                                neighbours->lengths, neighbours->count, owners);
    for (size_t i = 0; i < neighbours->count; i++)
        kt_round_add(round, neighbours->requests[i],
                     kt_topology_target(call->topology, neighbours->pool_config, owners[i]));
    neighbours->count = 0;
}

/* Each key goes to its owner, and that is all. */
static void run_directly(kt_call *call, kt_routed_request *requests, size_t count)
{
    kt_round round = {0};
    run neighbours;
    neighbours.pool_config = NULL;
    neighbours.count = 0;
    for (kt_routed_request *routed = requests; routed < requests + count; routed++) {
        const kt_pool_config *pool_config =
            kt_route_key(&call->topology->route_table, routed->request.command.key).own;
        kt_stored_key key;
        if (!kt_call_admit(call, pool_config, routed, &key))
            continue;
        if (pool_config != neighbours.pool_config || neighbours.count == LOCATE_AT_ONCE)
            address_run(call, &neighbours, &round);
        routed->request.command.key = key.name;
        neighbours.pool_config = pool_config;
        neighbours.requests[neighbours.count] = routed;
        neighbours.keys[neighbours.count] = key.hashed.start;
        neighbours.lengths[neighbours.count++] = key.hashed.length;
    }
    address_run(call, &neighbours, &round);
    kt_dispatch(&round, &call->arena, call->started + call->timeout);
}

static void sample_reads(const kt_call *call, const kt_routed_request *requests, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const kt_command *command = &requests[i].request.command;
        if (kt_verb_reads(command->verb) && kt_call_chance(call) % KT_HOT_SAMPLING == 0 &&
            kt_key_fault(command->key) == NULL)
            kt_hot_keys_sample(&call->client->hot_keys, command->key,
                               (size_t)call->topology->route_table.hot_keys);
    }
}

void kt_call_run(kt_call *call, kt_routed_request *requests, size_t count)
{
    if (call->topology->route_table.hot_keys > 0)
        sample_reads(call, requests, count);
    if (call->topology->direct)
        run_directly(call, requests, count);
    else
        kt_run_journeys(call, requests, count);
}
