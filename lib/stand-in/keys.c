#include "stand-in/keys.h"

static bool is_printable(kt_span key)
{
    bool is_all = true;
    for (size_t i = 0; i < key.length; i++)
        is_all &= (uint8_t)key.start[i] > ' ' && (uint8_t)key.start[i] < 0x7f;
    return is_all;
}

static const char *key_fault(const memcached_st *memcached, kt_span key)
{
    if (key.start == NULL || key.length == 0 || key.length > KT_KEY_LIMIT)
        return kt_key_fault(key.start != NULL ? key : (kt_span){0});
    if (memcached->flags.verify_key && !memcached->flags.binary_protocol && !is_printable(key))
        return "the key has a byte that is not printable ASCII, and MEMCACHED_BEHAVIOR_VERIFY_KEY "
               "is on";
    return NULL;
}

bool kt_key_is_valid(kt_routed_handle *routed, kt_span key)
{
    const char *fault = key_fault(routed->memcached, key);
    if (fault != NULL)
        kt_refuse(routed, MEMCACHED_BAD_KEY_PROVIDED, fault);
    return fault == NULL;
}

void kt_keyed_call_begin(kt_keyed_call *keyed, kt_routed_handle *routed, ketama_client *client,
                         kt_span group)
{
    keyed->routed = routed;
    keyed->group = group.start != NULL ? group : (kt_span){0};
    keyed->prefix = kt_span_of("");
    if (routed->memcached->_namespace != NULL)
        keyed->prefix = kt_span_of(
            memcached_callback_get(routed->memcached, MEMCACHED_CALLBACK_NAMESPACE, NULL));
    kt_call_begin(&keyed->call, client);
}

/* A copy, whose start is NULL without memory. */
static kt_span with_prefix(kt_keyed_call *keyed, kt_span key)
{
    kt_span prefix = keyed->prefix;
    char *joined = kt_arena_take(&keyed->call.arena, prefix.length + key.length + 1, 1);
    if (joined != NULL)
        memcpy(mempcpy(joined, prefix.start, prefix.length), key.start, key.length);
    return (kt_span){joined, prefix.length + key.length};
}

static bool strips(const kt_pool_config *pool_config, kt_span name, kt_span prefix)
{
    return kt_prefixes_strip(&pool_config->pool->layout.unhashed, name).start ==
           name.start + prefix.length;
}

/* Then the name alone tells where the key belongs, to the tool as well. */
static bool file_strips_prefix(const kt_keyed_call *keyed, kt_span name)
{
    kt_key_pools pools = kt_route_key(&keyed->call.topology->route_table, name);
    bool is_stripped = strips(pools.own, name, keyed->prefix) &&
                       (pools.other == NULL || strips(pools.other, name, keyed->prefix));
    if (!is_stripped && pools.other != NULL)
        kt_pool_file_warn_of_prefix(keyed->routed->file, keyed->prefix);
    return is_stripped;
}

/* libmemcached hashes the group key or else the key, and the prefix only if it is told to. */
static kt_span routing_key_of(kt_keyed_call *keyed, kt_span key, kt_span name)
{
    bool hashes_prefix = keyed->routed->memcached->flags.hash_with_namespace;
    if (keyed->group.length > 0 && !kt_span_equal(keyed->group, key))
        return hashes_prefix ? with_prefix(keyed, keyed->group) : keyed->group;
    if (keyed->prefix.length == 0 || hashes_prefix || file_strips_prefix(keyed, name))
        return (kt_span){"", 0};
    return key;
}

/* The real library would send these too, and get the replies to other commands. */
static bool breaks_a_line(kt_span key)
{
    static const char breaks[] = {' ', '\r', '\n', '\0'};
    bool found = false;
    for (size_t i = 0; i < sizeof breaks; i++)
        found |= kt_span_has_char(key, breaks[i]);
    return found;
}

void kt_keyed_call_name(kt_keyed_call *keyed, kt_span key, kt_operation *operation,
                        kt_choices *choices)
{
    kt_request *request = &operation->routed.request;
    /* pylibmc's gets() frees its key before the call, so another thread may soon write there. */
    kt_span name = request->command.key = with_prefix(keyed, key);
    operation->choices = choices;
    if (name.start != NULL) {
        key = kt_span_skip(name, keyed->prefix.length);
        choices->any_bytes = keyed->routed->memcached->flags.binary_protocol ||
                             (kt_key_fault(key) != NULL && !breaks_a_line(key));
        choices->routing_key = routing_key_of(keyed, key, name);
        choices->routing_key_is_bare = !keyed->routed->memcached->flags.hash_with_namespace;
    }
    if (choices->routing_key.start == NULL)
        request->reply.status = KETAMA_NO_MEMORY;
}

kt_ttl kt_ttl_for(const memcached_st *memcached, time_t expiry)
{
    uint32_t sent = (uint32_t)expiry;
    return kt_ttl_of(memcached->flags.binary_protocol ? (int64_t)sent : (int32_t)sent);
}
