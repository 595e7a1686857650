#include "engine/near_cache.h"

#include "engine/near_store.h"
#include "hash/hash.h"

/* A server's own clock is no finer, so a shorter near-cache-ttl needs no item's TTL. */
#define EXPIRY_GRAIN KT_SECOND

/* Between blocking calls that take no shortcut. */
#define WHOLE_CALL_GAP (50 * KT_MILLISECOND)

/* A get, as the cache sees it. */
typedef struct query {
    kt_near_store *store;
    kt_near_key key;
    uint64_t name_hash;
    kt_near_read read;
} query;

static kt_near_store *store_of(const kt_topology *topology, size_t pool)
{
    return topology->pool_targets[pool].near_store;
}

bool kt_near_open(kt_topology *topology)
{
    for (size_t i = 0; i < topology->route_table.count; i++) {
        const kt_pool_config *pool_config = topology->route_table.pools[i];
        size_t size = (size_t)KT_MIN((uint64_t)pool_config->settings.near_cache, SIZE_MAX);
        if (size == 0 || pool_config->is_other_side)
            continue;
        kt_near_watch_writes();
        if ((topology->pool_targets[i].near_store = kt_near_store_create(size)) == NULL)
            return false;
    }
    return true;
}

void kt_near_close(kt_topology *topology)
{
    for (size_t i = 0; i < topology->route_table.count; i++)
        kt_near_store_free(store_of(topology, i));
}

static kt_near_counters *counters_of(kt_client_state *state)
{
    return &state->near.counters[kt_thread_number() % KT_NEAR_STRIPES];
}

static uint64_t hash_of(kt_span name)
{
    return kt_xxh3(name.start, name.length, 0);
}

/* Lookups. */

/* A meta command's flags may ask for more than a value. */
static bool is_plain_get(const kt_command *command, const kt_choices *choices)
{
    return command->verb == KT_GET && !choices->only_looks && kt_command_is_plain(command);
}

/* A caller that asks for a cas gets the server's. But in the binary protocol every get returns one,
 * wanted or not. If such a cas is stale, the write fails, and that drops the value. */
static bool insists_on_server(const kt_command *command, const kt_choices *choices)
{
    return choices->decisive && !(command->returns_cas && command->verbatim == NULL);
}

/* Under another routing key, a name is another item. */
static kt_near_key key_of(kt_span name, uint64_t name_hash, const kt_choices *choices)
{
    kt_span routing = choices->routing_key;
    if (routing.length == 0)
        return (kt_near_key){name, name_hash};
    uint64_t seed = name_hash + choices->routing_key_is_bare;
    return (kt_near_key){name, kt_xxh3(routing.start, routing.length, seed)};
}

static query query_for(kt_near_store *store, const kt_settings *settings, kt_span name,
                       const kt_choices *choices, kt_time now)
{
    uint64_t name_hash = hash_of(name);
    const kt_leasing *leasing = choices->leasing;
    bool refreshes = leasing != NULL && leasing->ttl > 0 && settings->refresh_ahead > 0;
    return (query){store, key_of(name, name_hash, choices), name_hash,
                   .read = {now, kt_near_stamp(name_hash), choices->decisive, refreshes}};
}

static bool hits(kt_client_state *state, const query *get, kt_reply *reply)
{
    if (!kt_near_store_find(get->store, get->key, get->read, reply))
        return false;
    atomic_fetch_add(&counters_of(state)->hits, 1);
    return true;
}

bool kt_near_shortcut(kt_client_state *state, const kt_topology *topology,
                      const kt_command *command, const kt_choices *choices, kt_reply *reply)
{
    if (!is_plain_get(command, choices) || insists_on_server(command, choices))
        return false;
    const kt_route_table *routes = &topology->route_table;
    const kt_pool_config *own = kt_route_key(routes, command->key).own;
    kt_near_store *store = store_of(topology, own->index);
    if (store == NULL || kt_stored_key_fault(own, command->key) != NULL)
        return false;
    kt_time now = kt_now();
    if (now >= atomic_load_explicit(&state->near.next_whole_call, memory_order_relaxed)) {
        atomic_store(&state->near.next_whole_call, now + WHOLE_CALL_GAP);
        return false;
    }
    char room[KT_KEY_LIMIT];
    kt_span name = kt_stored_key_of(own, command->key, room).name;
    query get = query_for(store, &own->settings, name, choices, now);
    if (!hits(state, &get, reply))
        return false;
    if (routes->hot_keys > 0)
        kt_sample_read(state, topology, command->key);
    return true;
}

/* Operations that have been routed. */

static kt_span name_of(const kt_operation *operation)
{
    return operation->driver != NULL ? operation->driver->op.own.key
                                     : operation->routed.request.command.key;
}

static const kt_settings *settings_of(const kt_operation *operation)
{
    return &operation->pool_config->settings;
}

static query query_of(const kt_operation *operation)
{
    return query_for(store_of(operation->topology, operation->pool_config->index),
                     settings_of(operation), name_of(operation), operation->choices,
                     operation->near.began);
}

/* The flags of a get that the cache may answer are few, and have no tokens. */
static void add_flag(kt_verbatim *verbatim, char letter)
{
    if (memchr(verbatim->flags, letter, verbatim->length) != NULL)
        return;
    verbatim->flags[verbatim->length++] = ' ';
    verbatim->flags[verbatim->length++] = letter;
}

/* The reply will answer other gets too, so it must have all that any of them returns. */
static void ask_for_whole_item(kt_operation *operation)
{
    kt_command *command = operation->driver != NULL ? &operation->driver->op.command
                                                    : &operation->routed.request.command;
    if (command->verbatim != NULL) {
        for (const char *letter = "fct"; *letter != '\0'; letter++)
            add_flag(command->verbatim, *letter);
    } else if (settings_of(operation)->near_cache_ttl > EXPIRY_GRAIN &&
               kt_operation_speaks_meta(operation)) {
        command->verb = KT_FETCH;
    }
}

static bool begin_get(kt_operation *operation)
{
    if (store_of(operation->topology, operation->pool_config->index) == NULL)
        return false;
    kt_client_state *state = operation->group->state;
    kt_request *request = &operation->routed.request;
    operation->near.began = kt_now();
    query get = query_of(operation);
    if (!insists_on_server(&request->command, operation->choices)) {
        if (hits(state, &get, &request->reply)) {
            kt_engine_free(operation->group->engine, operation->driver);
            operation->driver = NULL;
            return true;
        }
        atomic_fetch_add(&counters_of(state)->misses, 1);
    }
    operation->near_role = KT_NEAR_READER;
    operation->near.stamp = get.read.stamp;
    ask_for_whole_item(operation);
    return false;
}

/* A classic command shows another client's placeholder as an empty value. */
static bool has_keepable_value(const kt_operation *operation)
{
    const kt_reply *reply = &operation->routed.request.reply;
    return reply->status == KETAMA_OK && reply->value != NULL && !reply->invalidated &&
           !reply->placeholder && (reply->length > 0 || kt_operation_speaks_meta(operation));
}

/* What a load keeps must go when its refresh falls due. The item's TTL is rounded up, so that is a
 * little sooner than it says. */
static kt_time life_of_item(const kt_operation *operation, const query *get)
{
    kt_ttl ttl = operation->routed.request.reply.ttl;
    kt_ttl window = get->read.refreshes ? operation->choices->leasing->lease->refresh_within : 0;
    if (window > 0 && ttl > window)
        return (ttl - window) * KT_SECOND - EXPIRY_GRAIN / 2;
    return ttl > 0 ? ttl * KT_SECOND : KT_NEVER;
}

static kt_time expiry_of(const kt_operation *operation, const query *get)
{
    kt_time life = life_of_item(operation, get);
    kt_time expires = get->read.began + KT_MIN(life, settings_of(operation)->near_cache_ttl);
    kt_time flush = kt_near_next_flush(get->read.began);
    return KT_MIN(expires, flush);
}

static void end_get(kt_operation *operation)
{
    kt_request *request = &operation->routed.request;
    request->command.verb = KT_GET; /* as its owner gave it; see ask_for_whole_item() */
    query get = query_of(operation);
    if (get.read.stamp != operation->near.stamp || !kt_near_stamp_is_quiet(get.read.stamp))
        return;
    get.read.decisive |= operation->driver == NULL; /* one server has the key, so any cas is its */
    if (has_keepable_value(operation) &&
        kt_near_store_takes(get.store, get.key, request->reply.length)) {
        size_t evictions = kt_near_store_put(get.store, get.key, get.read, &request->reply,
                                             expiry_of(operation, &get));
        atomic_fetch_add(&counters_of(operation->group->state)->evictions, evictions);
    } else if (insists_on_server(&request->command, operation->choices) &&
               kt_status_answered(request->reply.status)) {
        kt_near_forget(get.name_hash); /* it may have passed by a value that is now known stale */
    }
}

/* In a handoff the key may have another name on the other side. */
static void for_each_name(const kt_operation *operation, void (*note)(uint64_t key))
{
    note(hash_of(name_of(operation)));
    if (operation->driver != NULL && operation->driver->op.other.replicas > 0)
        note(hash_of(operation->driver->op.other.key));
}

/* A touch counts, since it may shorten the item's life. */
static bool is_write(kt_verb verb)
{
    return !kt_verb_only_reads(verb) && !kt_verb_lists(verb);
}

bool kt_near_begin(kt_operation *operation)
{
    const kt_command *command = &operation->routed.request.command;
    if (!is_write(command->verb))
        return is_plain_get(command, operation->choices) && begin_get(operation);
    operation->near_role = KT_NEAR_WRITER;
    if (command->verb == KT_FLUSH) {
        operation->near.began = kt_now();
        kt_near_begin_flush();
    } else {
        for_each_name(operation, kt_near_begin_write);
    }
    return false;
}

void kt_near_end(kt_operation *operation)
{
    const kt_command *command = &operation->routed.request.command;
    switch (operation->near_role) {
    case KT_NEAR_UNSEEN:
        if (is_write(command->verb))
            kt_near_forget_all();
        break;
    case KT_NEAR_BYSTANDER:
        break;
    case KT_NEAR_READER:
        end_get(operation);
        break;
    case KT_NEAR_WRITER:
        if (command->verb == KT_FLUSH)
            kt_near_end_flush(operation->near.began,
                              KT_MAX(KT_MIN(command->ttl, INT32_MAX), 0) * KT_SECOND);
        else
            for_each_name(operation, kt_near_end_write);
        break;
    }
}

void kt_near_copy_stats(const kt_client_state *state, const kt_topology *topology,
                        ketama_stats *stats)
{
    for (size_t i = 0; i < KT_NEAR_STRIPES; i++) {
        const kt_near_counters *counters = &state->near.counters[i];
        stats->near_hits += atomic_load(&counters->hits);
        stats->near_misses += atomic_load(&counters->misses);
        stats->near_evictions += atomic_load(&counters->evictions);
    }
    for (size_t i = 0; i < topology->route_table.count; i++) {
        kt_near_store *store = store_of(topology, i);
        stats->near_bytes += store != NULL ? kt_near_store_bytes(store) : 0;
    }
}
