#include "engine/operation.h"

#include "engine/copies.h"
#include "hash/hash.h"

enum { LOCATE_AT_ONCE = 128 };

/* Neighbouring single requests of one pool, to be placed with one batch lookup. */
typedef struct run {
    const kt_pool_config *pool_config;
    size_t count;
    kt_operation *operations[LOCATE_AT_ONCE];
    const char *keys[LOCATE_AT_ONCE];
    size_t lengths[LOCATE_AT_ONCE];
} run;

static void locate_run(const kt_topology *topology, run *neighbours)
{
    uint32_t owners[LOCATE_AT_ONCE];
    if (neighbours->count == 1)
        owners[0] = ketama_pool_locate(neighbours->pool_config->pool, neighbours->keys[0],
                                       neighbours->lengths[0]);
    else if (neighbours->count > 1)
        ketama_pool_locate_many(neighbours->pool_config->pool, neighbours->keys,
                                neighbours->lengths, neighbours->count, owners);
    for (size_t i = 0; i < neighbours->count; i++)
        neighbours->operations[i]->routed.target =
            kt_topology_target(topology, neighbours->pool_config, owners[i]);
    neighbours->count = 0;
}

/* Random bits, from a sequence of the thread's own. */
static uint32_t chance(void)
{
    static _Thread_local uint64_t sequence;
    if (sequence == 0)
        sequence = (uint64_t)kt_now();
    return (uint32_t)kt_random(&sequence);
}

void kt_sample_read(kt_client_state *state, const kt_topology *topology, kt_span key)
{
    if (chance() % KT_HOT_SAMPLING == 0)
        kt_hot_keys_sample(&state->hot_keys, key, (size_t)topology->route_table.hot_keys);
}

static bool refuse(kt_operation *operation, ketama_status status, const char *reason)
{
    operation->routed.request.reply = (kt_reply){.status = status, .reason = reason};
    return false;
}

static const char *key_fault(const kt_command *command, const kt_pool_config *pool_config)
{
    return command->binary_key ? kt_binary_key_fault(pool_config, command->key)
                               : kt_stored_key_fault(pool_config, command->key);
}

/* A pool cuts its longest unhashed prefix, and then no other. So that one shields a bare key. */
static kt_span shield_of(const kt_pool_config *pool_config, const kt_choices *choices)
{
    const kt_prefixes *unhashed = &pool_config->pool->layout.unhashed;
    const kt_settings *settings = &pool_config->settings;
    bool is_first = settings->key_namespace.length == 0 || !settings->namespace_hashed;
    return choices->routing_key_is_bare && is_first && unhashed->count > 0 ? unhashed->spans[0]
                                                                           : (kt_span){0};
}

size_t kt_names_size(const kt_pool_config *pool_config, kt_span key, const kt_choices *choices)
{
    size_t prefix = pool_config->settings.key_namespace.length;
    size_t size = prefix > 0 ? prefix + key.length : 0;
    if (choices->routing_key.length == 0)
        return size;
    prefix = KT_MAX(prefix, shield_of(pool_config, choices).length);
    return size + (prefix > 0 ? prefix + choices->routing_key.length : 0);
}

kt_stored_key kt_names_of(const kt_pool_config *pool_config, kt_span key, const kt_choices *choices,
                          char *room)
{
    kt_stored_key names = kt_stored_key_of(pool_config, key, room);
    kt_span routing_key = choices->routing_key;
    if (routing_key.length == 0)
        return names;
    if (pool_config->settings.key_namespace.length > 0)
        room += names.name.length;
    kt_span shield = shield_of(pool_config, choices);
    if (shield.length == 0)
        return (kt_stored_key){names.name, kt_stored_key_of(pool_config, routing_key, room).hashed};
    memcpy(mempcpy(room, shield.start, shield.length), routing_key.start, routing_key.length);
    return (kt_stored_key){names.name, {room, shield.length + routing_key.length}};
}

static size_t room_for(const kt_operation *operation, const kt_pool_config *pool_config)
{
    return pool_config != NULL ? kt_names_size(pool_config, operation->routed.request.command.key,
                                               operation->choices)
                               : 0;
}

/* The names begin at `offset` in the operation's room. */
static inline kt_stored_key name_in(const kt_operation *operation,
                                    const kt_pool_config *pool_config, size_t offset)
{
    kt_span given = operation->routed.request.command.key;
    kt_span routing_key = operation->choices->routing_key;
    if (operation->names == NULL)
        return (kt_stored_key){given, routing_key.length > 0 ? routing_key : given};
    return kt_names_of(pool_config, given, operation->choices, operation->names + offset);
}

/* A repair outwaits the writes under way, so none may take longer than its pool's timeout. */
static kt_time timeout_of(const kt_operation *operation, kt_key_pools pools)
{
    kt_time usual = pools.own->settings.timeout;
    kt_time asked = operation->choices->timeout;
    if (asked == 0)
        return usual;
    bool is_capped =
        kt_has_read_repair(pools) && !kt_verb_only_reads(operation->routed.request.command.verb);
    return is_capped ? KT_MIN(asked, usual) : asked;
}

/* Checks that the key's own pool can take the command. */
static bool admit(kt_operation *operation, kt_key_pools *pools)
{
    kt_engine *engine = operation->group->engine;
    kt_request *request = &operation->routed.request;
    kt_command *command = &request->command;
    const kt_settings *settings = &pools->own->settings;
    const char *fault = key_fault(command, pools->own);
    if (fault != NULL && operation->choices->any_bytes) {
        command->binary_key = true;
        fault = key_fault(command, pools->own);
    }
    if (fault != NULL)
        return refuse(operation, KETAMA_BAD_KEY, fault);
    if (command->value.length > (size_t)settings->max_value_size)
        return refuse(operation, KETAMA_TOO_LARGE, KT_VALUE_TOO_LARGE);
    if (command->value.start == NULL && command->value.length > 0)
        return refuse(operation, KETAMA_BAD_ARGUMENT, "the value is NULL, but its length is not 0");
    /* A key that the other pool's namespace makes too long cannot be there. */
    if (pools->other != NULL && key_fault(command, pools->other) != NULL)
        pools->other = NULL;
    size_t room = room_for(operation, pools->own) + room_for(operation, pools->other);
    if (room > 0 && (operation->names = kt_engine_allocate(engine, room)) == NULL)
        return refuse(operation, KETAMA_NO_MEMORY, NULL);

    kt_time timeout = timeout_of(operation, *pools);
    request->deadline = engine->now + timeout;
    operation->job.impatient = timeout < settings->timeout;
    return true;
}

static kt_read_choice choose_reader(const kt_operation *operation, const kt_pool_config *own)
{
    kt_client_state *state = operation->group->state;
    kt_read_choice choice = {.zone = state->zone, .decisive = operation->choices->decisive};
    if (own->settings.replicas > 1 && own->settings.hot_keys > 0 &&
        kt_hot_keys_has(&state->hot_keys, operation->routed.request.command.key)) {
        choice.spread = true;
        choice.chance = chance();
    }
    return choice;
}

/* False without memory. */
static bool give_lease(kt_operation *operation, kt_task task)
{
    const kt_leasing *leasing = operation->choices->leasing;
    const kt_settings *settings = &operation->pool_config->settings;
    kt_client_state *state = operation->group->state;
    kt_engine *engine = operation->group->engine;
    kt_key_op *op = &operation->driver->op;
    op->task = task;
    op->lease = leasing->lease;
    if (task == KT_READ_OR_LEASE) {
        kt_leased_read *read = operation->leased_read = kt_engine_allocate(engine, sizeof *read);
        if (read == NULL)
            return false;
        read->driver = operation->driver;
        read->counters = &state->counters;
        read->wait_until = leasing->wait_until;
        if (op->lease == NULL) {
            op->lease = &read->lease;
            read->wait_until = leasing->never_waits ? 0 : engine->now + settings->lease_wait;
            read->flights = &state->gets;
            read->own_leases = leasing->own_leases;
            read->batch_holds_lease = leasing->batch_holds_lease;
        }
    }
    kt_set_lease_terms(op->lease, leasing, settings);
    return true;
}

static void give_driver(kt_operation *operation, kt_key_pools pools, kt_task task)
{
    const kt_topology *topology = operation->topology;
    const kt_choices *choices = operation->choices;
    const kt_request *request = &operation->routed.request;
    kt_engine *engine = operation->group->engine;
    if (!kt_command_is_plain(&request->command)) {
        refuse(operation, KETAMA_BAD_ARGUMENT, request->command.verbatim->refusal);
        return;
    }
    if (!kt_can_do_task(task, &pools.own->settings)) {
        refuse(operation, KETAMA_UNAVAILABLE, NULL);
        return;
    }
    kt_replica_set own =
        kt_topology_replica_set(topology, pools.own, name_in(operation, pools.own, 0));
    kt_replica_set other;
    if (pools.other != NULL)
        other = kt_topology_replica_set(
            topology, pools.other, name_in(operation, pools.other, room_for(operation, pools.own)));
    kt_driver *driver = operation->driver =
        kt_driver_create(engine, &own, pools.other != NULL ? &other : NULL,
                         pools.moves_keys && !choices->only_looks);
    if (driver == NULL) {
        refuse(operation, KETAMA_NO_MEMORY, NULL);
        return;
    }
    driver->started = engine->now;
    driver->timeout = request->deadline - engine->now;
    driver->binary_key = request->command.binary_key;
    driver->has_routing_key = choices->routing_key.length > 0;
    driver->only_looks = choices->only_looks;
    driver->is_patient = choices->is_patient;
    driver->locks = &operation->group->state->key_locks;
    driver->op.command = request->command;
    driver->op.command.verbatim = NULL;
    driver->op.choice = choose_reader(operation, pools.own);
    driver->op.creates = choices->creates;
    driver->op.initial = choices->initial;
    if (task != KT_RUN && !give_lease(operation, task))
        refuse(operation, KETAMA_NO_MEMORY, NULL);
}

/* True if a placeholder makes no difference to the command, or is known from its reply. */
static bool ignores_placeholders(const kt_command *command)
{
    return kt_command_is_plain(command) &&
           (kt_verb_only_reads(command->verb) || (command->verb == KT_SET && command->cas == 0));
}

static bool needs_driver(const kt_operation *operation, const kt_pool_config *own)
{
    const kt_choices *choices = operation->choices;
    const kt_command *command = &operation->routed.request.command;
    if (!operation->topology->pool_targets[own->index].direct || choices->only_looks)
        return true;
    if (own->settings.leases && !ignores_placeholders(command))
        return true;
    /* The meta protocol creates a counter by itself, but gives it no flags. */
    return choices->creates && (command->flags != 0 || !kt_operation_speaks_meta(operation));
}

static void route(kt_operation *operation, run *neighbours)
{
    const kt_operations *group = operation->group;
    const kt_topology *topology = operation->topology;
    kt_command *command = &operation->routed.request.command;
    const kt_route_table *routes = &topology->route_table;
    kt_key_pools pools = routes->count > 1 ? kt_route_key(routes, command->key)
                                           : (kt_key_pools){.own = routes->pools[0]};
    if (!admit(operation, &pools))
        return;
    operation->pool_config = pools.own;
    if (group->order.buckets != NULL)
        operation->place.hash = kt_xxh3(command->key.start, command->key.length, 0);
    if (routes->hot_keys > 0 && kt_verb_fetches(command->verb) && !command->binary_key)
        kt_sample_read(group->state, topology, command->key);
    const kt_leasing *leasing = operation->choices->leasing;
    kt_task task = leasing != NULL ? kt_task_of(leasing, &pools.own->settings) : KT_RUN;
    if (!kt_verb_reads(command->verb) && command->verb != KT_TOUCH && task == KT_RUN &&
        atomic_load(&group->state->loads.has_any))
        kt_flights_note_write(&group->state->loads, command->key);
    if (task != KT_RUN || needs_driver(operation, pools.own)) {
        give_driver(operation, pools, task);
        return;
    }

    if (pools.own != neighbours->pool_config)
        locate_run(topology, neighbours);
    kt_stored_key key = name_in(operation, pools.own, 0);
    command->key = key.name;
    command->creates = operation->choices->creates;
    command->initial = operation->choices->initial;
    neighbours->pool_config = pools.own;
    neighbours->operations[neighbours->count] = operation;
    neighbours->keys[neighbours->count] = key.hashed.start;
    neighbours->lengths[neighbours->count++] = key.hashed.length;
}

kt_operation *kt_route_operations(const kt_operations *group, const kt_topology *topology,
                                  kt_operation *first)
{
    run neighbours;
    neighbours.pool_config = NULL;
    neighbours.count = 0;
    kt_operation *operation = first;
    for (size_t count = 0; operation != NULL && count < LOCATE_AT_ONCE;
         count++, operation = operation->next) {
        const kt_request *request = &operation->routed.request;
        operation->group = group;
        operation->topology = topology;
        if (kt_verb_has_key(request->command.verb) && request->reply.status == KETAMA_OK)
            route(operation, &neighbours);
    }
    locate_run(topology, &neighbours);
    return operation;
}
