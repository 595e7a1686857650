#include "engine/near_cache.h"

#include "engine/near_hazards.h"
#include "engine/near_store.h"
#include "hash/hash.h"

/* A server's own clock is no finer, so a shorter near-cache-ttl needs no item's TTL. */
#define EXPIRY_GRAIN KT_SECOND

#define WHOLE_CALL_GAP (50 * KT_MILLISECOND)

/* A get, as the cache sees it. */
typedef struct query {
    kt_near_store *store;
    kt_near_key key;
    uint64_t name_hash;
    bool decisive;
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
    return command->verb == KT_GET && !choices->only_looks &&
           (command->verbatim == NULL || command->verbatim->refusal == NULL);
}

/* A caller that asks for a cas gets the server's. But in the binary protocol every get returns one,
 * wanted or not. If such a cas is stale, the write fails, and that drops the value. */
static bool insists_on_server(const kt_command *command, const kt_choices *choices)
{
    return choices->decisive && !(command->returns_cas && command->verbatim == NULL);
}

/* Under another routing key, a name is another item. */
static query query_for(kt_near_store *store, kt_span name, const kt_choices *choices)
{
    uint64_t name_hash = hash_of(name);
    kt_span routing = choices->routing_key;
    uint64_t hash = routing.length > 0 ? kt_xxh3(routing.start, routing.length,
                                                 name_hash + choices->routing_key_is_bare)
                                       : name_hash;
    return (query){store, {name, hash}, name_hash, choices->decisive};
}

static kt_near_read read_now(const query *get, kt_time now)
{
    return (kt_near_read){now, kt_near_stamp(get->name_hash), get->decisive};
}

static bool hits(kt_client_state *state, const query *get, kt_near_read read, kt_reply *reply)
{
    if (!kt_near_store_find(get->store, get->key, read, reply))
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
    query get = query_for(store, kt_stored_key_of(own, command->key, room).name, choices);
    if (!hits(state, &get, read_now(&get, now), reply))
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

/* Its store is NULL if the key's pool has none. */
static query query_of(const kt_operation *operation)
{
    kt_near_store *store = store_of(operation->topology, operation->pool_config->index);
    return store != NULL ? query_for(store, name_of(operation), operation->choices) : (query){0};
}

static bool speaks_meta(const kt_operation *operation)
{
    const kt_settings *settings = settings_of(operation);
    return !settings->classic && (settings->transport == &kt_meta_transport ||
                                  kt_engine_is_async(operation->group->engine));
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
    } else if (settings_of(operation)->near_cache_ttl > EXPIRY_GRAIN && speaks_meta(operation)) {
        command->verb = KT_FETCH;
    }
}

static bool begin_get(kt_operation *operation)
{
    query get = query_of(operation);
    if (get.store == NULL)
        return false;
    kt_client_state *state = operation->group->state;
    kt_request *request = &operation->routed.request;
    kt_near_read read = read_now(&get, kt_now());
    if (!insists_on_server(&request->command, operation->choices)) {
        if (hits(state, &get, read, &request->reply)) {
            kt_engine_free(operation->group->engine, operation->driver);
            operation->driver = NULL;
            return true;
        }
        atomic_fetch_add(&counters_of(state)->misses, 1);
    }
    operation->near_role = KT_NEAR_READER;
    operation->near = (kt_near_ticket){read.began, read.stamp};
    ask_for_whole_item(operation);
    return false;
}

/* A classic command shows another client's placeholder as an empty value. */
static bool has_keepable_value(const kt_operation *operation)
{
    const kt_reply *reply = &operation->routed.request.reply;
    return reply->status == KETAMA_OK && reply->value != NULL && !reply->invalidated &&
           !reply->placeholder && (reply->length > 0 || speaks_meta(operation));
}

static kt_time expiry_of(const kt_operation *operation)
{
    kt_time began = operation->near.began;
    kt_time item_ttl = operation->routed.request.reply.ttl * KT_SECOND;
    kt_time ttl = settings_of(operation)->near_cache_ttl;
    kt_time expires = began + (item_ttl > 0 ? KT_MIN(ttl, item_ttl) : ttl);
    kt_time flush = kt_near_next_flush(began);
    return KT_MIN(expires, flush);
}

static void end_get(kt_operation *operation)
{
    kt_request *request = &operation->routed.request;
    request->command.verb = KT_GET; /* as its owner gave it; see ask_for_whole_item() */
    query get = query_of(operation);
    /* Where a key has one server, any cas is that server's. */
    kt_near_read read = {operation->near.began, operation->near.stamp,
                         get.decisive || operation->driver == NULL};
    if (!kt_near_stamp_is_quiet(read.stamp) || read.stamp != kt_near_stamp(get.name_hash))
        return;
    if (has_keepable_value(operation) &&
        kt_near_store_takes(get.store, get.key, request->reply.length)) {
        size_t evictions =
            kt_near_store_put(get.store, get.key, read, &request->reply, expiry_of(operation));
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
