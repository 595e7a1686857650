/* The same random calls on a routed handle and on one that the real library serves, each with
 * servers of its own. The program must see no difference. */
#include "base/buffer.h"
#include "stand-in/program.h"

#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

enum { SERVERS = 3, KEYS = 12, STEPS = 500, MOST_KEYS_IN_A_GET = 6 };

enum {
    BINARY = 1 << 0,
    CAS = 1 << 1,
    PREFIX = 1 << 2,
    HASHED_PREFIX = 1 << 3,
    NO_REPLY = 1 << 4,
    BUFFERED = 1 << 5,
    ENCRYPTED = 1 << 6,
    VERIFIED = 1 << 7,
    CALLBACKS = 1 << 8,
    TLS = 1 << 9,
    SAME_SERVERS = 1 << 10, /* each server must end up with what its counterpart has */
    PLACEHOLDERS = 1 << 11  /* of repairs, which appear wherever a key is missing */
};

static const struct {
    unsigned traits;
    const char *directives;
} setups[] = {
    {SAME_SERVERS, ""},
    {SAME_SERVERS | BINARY | PREFIX, ""},
    {SAME_SERVERS | BINARY, "#: transport = libmemcached\n"},
    {SAME_SERVERS | CAS | PREFIX | VERIFIED, "#: transport = meta\n#: unhashed-prefix = app:\n"},
    {SAME_SERVERS | BINARY | PREFIX | HASHED_PREFIX | CALLBACKS, "#: transport = meta\n"},
    {SAME_SERVERS | CAS | NO_REPLY, ""},
    {SAME_SERVERS | CAS | BUFFERED, ""},
    {SAME_SERVERS | CAS | ENCRYPTED, ""},
    {SAME_SERVERS | CAS | CALLBACKS | TLS, ""},
    {CAS | PREFIX, "#: replicas = 2\n#: namespace = ns:\n"},
    {BINARY, "#: failover = next\n"},
    {CAS, "#: handoff-to = other.conf\n"},
    {BINARY | PREFIX, "#: handoff-from = other.conf\n#: unhashed-prefix = app:\n"},
    {CAS | PREFIX, "#: route = app:key-1 other.conf\n"},
    {CAS | PREFIX | CALLBACKS, "#: leases = yes\n#: lease-wait = 1ms\n"},
    {BINARY, "#: leases = yes\n#: lease-wait = 1ms\n#: handoff-from = other.conf\n#: "
             "unhashed-prefix = app:\n"},
    {CAS | PLACEHOLDERS, "#: replicas = 2\n#: read-repair = yes\n"},
    {BINARY | PLACEHOLDERS,
     "#: replicas = 2\n#: read-repair = yes\n#: leases = yes\n#: lease-wait = 1ms\n"},
};

typedef struct side {
    memcached_st *handle;
    unsigned traits;
    uint64_t seed;
    uint64_t tokens[KEYS];
    kt_buffer seen;
    const char *key;
    const char *group; /* a key keeps to one, as in a sane program */
    size_t index;
} side;

static uint32_t pick(side *on, uint32_t choices)
{
    return test_between(&on->seed, 0, choices - 1);
}

#define ONE_OF(on, array) (array)[pick(on, KT_COUNT(array))]

static const char *key_at(size_t index)
{
    return test_format("key-%zu", index);
}

static bool is_grouped(size_t index)
{
    return index % 3 == 2;
}

static void note(side *on, const char *call, memcached_return_t code)
{
    kt_buffer_printf(&on->seen, "%s %s: %s, last error %s\n", call, on->key,
                     memcached_strerror(NULL, code),
                     memcached_strerror(NULL, memcached_last_error(on->handle)));
}

static const char *any_value(side *on)
{
    /* From 2^63 on, memcached looks past a counter's end for a minus sign, and may find one. */
    static const char *const values[] = {"", "0", "41", "4294967296", "text", "END\r\n"};
    const char *value = ONE_OF(on, values);
    /* The real library crashes as it encrypts an empty value. */
    return value[0] == '\0' && (on->traits & ENCRYPTED) != 0 ? "1" : value;
}

static time_t any_expiry(side *on)
{
    const time_t expiries[] = {0, 0, 0, 1000, time(NULL) + 1000, 30 * 86400 + 1, -1};
    return ONE_OF(on, expiries);
}

static void store(side *on)
{
    static const struct {
        const char *name;
        __typeof__(memcached_set) *plain;
        __typeof__(memcached_set_by_key) *by_key;
    } stores[] = {
        {"set", memcached_set, memcached_set_by_key},
        {"set", memcached_set, memcached_set_by_key},
        {"add", memcached_add, memcached_add_by_key},
        {"replace", memcached_replace, memcached_replace_by_key},
        {"append", memcached_append, memcached_append_by_key},
        {"prepend", memcached_prepend, memcached_prepend_by_key},
    };
    size_t which = pick(on, KT_COUNT(stores));
    const char *value = any_value(on);
    time_t expiry = any_expiry(on);
    uint32_t flags = (uint32_t)kt_random(&on->seed);
    note(on, stores[which].name,
         on->group == NULL
             ? stores[which].plain(on->handle, TEXT(on->key), TEXT(value), expiry, flags)
             : stores[which].by_key(on->handle, TEXT(on->group), TEXT(on->key), TEXT(value), expiry,
                                    flags));
}

static void swap(side *on)
{
    const char *value = any_value(on);
    uint64_t token = on->tokens[on->index];
    if (token == 0 && (on->traits & BINARY) == 0)
        return; /* the real library would lose its place in the replies */
    note(on, "cas",
         on->group == NULL ? memcached_cas(on->handle, TEXT(on->key), TEXT(value), 0, 7, token)
                           : memcached_cas_by_key(on->handle, TEXT(on->group), TEXT(on->key),
                                                  TEXT(value), 0, 7, token));
}

static void get(side *on)
{
    size_t length = 99;
    uint32_t flags = 99;
    memcached_return_t code = MEMCACHED_FAILURE;
    if (on->group != NULL && (on->traits & CALLBACKS) != 0)
        return; /* the value would be stored without its group */
    char *value = on->group == NULL
                      ? memcached_get(on->handle, TEXT(on->key), &length, &flags, &code)
                      : memcached_get_by_key(on->handle, TEXT(on->group), TEXT(on->key), &length,
                                             &flags, &code);
    note(on, "get", code);
    kt_buffer_printf(&on->seen, "%zu %" PRIu32 " %s\n", length, flags,
                     value != NULL ? value : "NULL");
    free(value);
}

/* Hits come in any order. */
typedef struct harvest {
    side *on;
    const char *hits[KEYS];
} harvest;

static size_t reap(harvest *crop, kt_span key, kt_span value, uint32_t flags)
{
    uint64_t index = 0;
    require(kt_span_starts(key, "key-") &&
                kt_span_to_number(kt_span_skip(key, 4), KEYS - 1, &index),
            "a hit has the key %.*s", KT_SPAN_ARGS(key));
    const char *before = crop->hits[index] != NULL ? crop->hits[index] : "";
    crop->hits[index] = test_format("%s[%" PRIu32 " %.*s]", before, flags, (int)value.length,
                                    value.length > 0 ? value.start : "");
    return (size_t)index;
}

static memcached_return_t reap_result(const memcached_st *handle, memcached_result_st *result,
                                      void *context)
{
    (void)handle;
    harvest *crop = context;
    size_t index = reap(
        crop, (kt_span){memcached_result_key_value(result), memcached_result_key_length(result)},
        (kt_span){memcached_result_value(result), memcached_result_length(result)},
        memcached_result_flags(result));
    crop->on->tokens[index] = memcached_result_cas(result);
    crop->hits[index] =
        test_format("%s%s", crop->hits[index], memcached_result_cas(result) != 0 ? " cas" : "");
    return MEMCACHED_SUCCESS;
}

static memcached_return_t fetch_into_one_result(harvest *crop)
{
    memcached_return_t code = MEMCACHED_FAILURE;
    memcached_result_st result;
    memcached_result_create(crop->on->handle, &result);
    while (memcached_fetch_result(crop->on->handle, &result, &code) != NULL)
        reap_result(crop->on->handle, &result, crop);
    memcached_result_free(&result);
    return code;
}

static memcached_return_t fetch_into_new_results(harvest *crop)
{
    memcached_return_t code = MEMCACHED_FAILURE;
    for (memcached_result_st *result = NULL;
         (result = memcached_fetch_result(crop->on->handle, NULL, &code)) != NULL;) {
        reap_result(crop->on->handle, result, crop);
        memcached_result_free(result);
    }
    return code;
}

static memcached_return_t fetch_values(harvest *crop)
{
    for (memcached_return_t code = MEMCACHED_FAILURE;;) {
        char key[MEMCACHED_MAX_KEY];
        size_t key_length = 0;
        size_t length = 0;
        uint32_t flags = 0;
        char *value = memcached_fetch(crop->on->handle, key, &key_length, &length, &flags, &code);
        if (code != MEMCACHED_SUCCESS)
            return code;
        reap(crop, (kt_span){key, key_length}, (kt_span){value, length}, flags);
        free(value);
    }
}

static memcached_return_t fetch_by_callback(harvest *crop)
{
    return memcached_fetch_execute(crop->on->handle, (memcached_execute_fn[]){reap_result}, crop,
                                   1);
}

static memcached_return_t ask_for_many(side *on, harvest *crop, bool executes)
{
    const char *keys[MOST_KEYS_IN_A_GET];
    size_t lengths[MOST_KEYS_IN_A_GET];
    size_t count = 0;
    for (size_t tries = pick(on, MOST_KEYS_IN_A_GET + 1); tries > 0; tries--) {
        size_t index = pick(on, KEYS);
        keys[count] = key_at(index);
        lengths[count] = strlen(keys[count]);
        count += is_grouped(index) == (on->group != NULL);
    }
    static memcached_execute_fn callbacks[] = {reap_result};
    if (on->group != NULL)
        return executes ? memcached_mget_execute_by_key(on->handle, TEXT(on->group), keys, lengths,
                                                        count, callbacks, crop, 1)
                        : memcached_mget_by_key(on->handle, TEXT(on->group), keys, lengths, count);
    return executes ? memcached_mget_execute(on->handle, keys, lengths, count, callbacks, crop, 1)
                    : memcached_mget(on->handle, keys, lengths, count);
}

static void get_many(side *on)
{
    static memcached_return_t (*const fetches[])(harvest * crop) = {
        fetch_into_one_result, fetch_into_new_results, fetch_values, fetch_by_callback};
    harvest crop = {.on = on};
    bool executes = pick(on, 5) == 0;
    memcached_return_t (*fetch)(harvest * crop) = ONE_OF(on, fetches);
    memcached_return_t code = ask_for_many(on, &crop, executes);
    note(on, "mget", code);
    if (code != MEMCACHED_SUCCESS)
        return;
    /* After a get, the handle's own result counts that hit too. */
    on->handle->result.count = 0;
    note(on, "fetch", fetch(&crop));
    for (size_t i = 0; i < KEYS; i++)
        kt_buffer_printf(&on->seen, "%s,", crop.hits[i] != NULL ? crop.hits[i] : "");
}

static void count(side *on)
{
    uint64_t value = 99;
    memcached_st *handle = on->handle;
    const char *group = on->group != NULL ? on->group : on->key;
    time_t expiry = pick(on, 3) == 0 ? (time_t)MEMCACHED_EXPIRATION_NOT_ADD : 0;
    uint32_t delta = pick(on, 50);
    bool rises = pick(on, 2) == 0;
    bool has_initial = pick(on, 2) == 0;
    memcached_return_t code = MEMCACHED_FAILURE;
    if (has_initial && on->group == NULL)
        code = (rises ? memcached_increment_with_initial : memcached_decrement_with_initial)(
            handle, TEXT(on->key), delta, 5, expiry, &value);
    else if (has_initial)
        code = (rises ? memcached_increment_with_initial_by_key
                      : memcached_decrement_with_initial_by_key)(handle, TEXT(group), TEXT(on->key),
                                                                 delta, 5, expiry, &value);
    else if (on->group == NULL)
        code = (rises ? memcached_increment : memcached_decrement)(handle, TEXT(on->key), delta,
                                                                   &value);
    else
        code = (rises ? memcached_increment_by_key : memcached_decrement_by_key)(
            handle, TEXT(group), TEXT(on->key), delta, &value);
    note(on, "count", code);
    kt_buffer_printf(&on->seen, "%" PRIu64 "\n", code == MEMCACHED_SUCCESS ? value : 0);
    /* A server pads a number that has shrunk, or does not, as its own threads happen to run. */
    if (code == MEMCACHED_SUCCESS)
        memcached_set_by_key(handle, TEXT(group), TEXT(on->key), TEXT("7"), 0, 0);
}

static void delete_key(side *on)
{
    time_t delay = pick(on, 10) == 0;
    note(on, "delete",
         on->group == NULL
             ? memcached_delete(on->handle, TEXT(on->key), delay)
             : memcached_delete_by_key(on->handle, TEXT(on->group), TEXT(on->key), delay));
}

/* Then the real library takes the end of an earlier get for the reply to a touch or an exist. */
static bool misreads_replies(const side *on)
{
    return (on->traits & NO_REPLY) != 0;
}

static void touch(side *on)
{
    if (misreads_replies(on))
        return;
    time_t expiry = any_expiry(on);
    if ((on->traits & SAME_SERVERS) == 0)
        on->tokens[on->index] = 0; /* in a handoff, a touch gives the item a new cas */
    note(on, "touch",
         on->group == NULL
             ? memcached_touch(on->handle, TEXT(on->key), expiry)
             : memcached_touch_by_key(on->handle, TEXT(on->group), TEXT(on->key), expiry));
}

static void exist(side *on)
{
    if (misreads_replies(on))
        return;
    note(on, "exist",
         on->group == NULL ? memcached_exist(on->handle, TEXT(on->key))
                           : memcached_exist_by_key(on->handle, TEXT(on->group), TEXT(on->key)));
}

static void use_an_odd_key(side *on)
{
    const char *const keys[] = {"", test_format("%0251d", 1), "caf\xc3\xa9", "bell\a", "a space"};
    /* In text the real library would send the last as two words. */
    on->key = keys[pick(on, KT_COUNT(keys) - ((on->traits & (BINARY | VERIFIED)) == 0))];
    on->group = NULL;
    (pick(on, 2) == 0 ? store : get)(on);
}

static void (*const steps[])(side *on) = {store, store,    store,         swap,  get,
                                          get,   get_many, get_many,      count, delete_key,
                                          touch, exist,    use_an_odd_key};

static const char *take_step(side *on)
{
    on->seen.length = 0;
    on->index = pick(on, KEYS);
    on->key = key_at(on->index);
    on->group = is_grouped(on->index) ? "group" : NULL;
    kt_buffer_printf(&on->seen, ">");
    ONE_OF(on, steps)(on);
    return on->seen.data;
}

static memcached_return_t supply(const memcached_st *handle, const char *key, size_t length,
                                 memcached_result_st *result)
{
    (void)handle;
    memcached_result_set_flags(result, 3);
    return key[length - 1] % 2 == 0 ? memcached_result_set_value(result, TEXT("supplied"))
                                    : MEMCACHED_NOTFOUND;
}

static memcached_return_t note_delete(const memcached_st *handle, const char *key, size_t length)
{
    side *on = memcached_get_user_data(handle);
    kt_buffer_printf(&on->seen, "deleted %.*s\n", (int)length, key);
    return MEMCACHED_SUCCESS;
}

static void configure(side *on)
{
    static const struct {
        unsigned trait;
        memcached_behavior_t behaviour;
    } behaviours[] = {
        {BINARY, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL},
        {CAS, MEMCACHED_BEHAVIOR_SUPPORT_CAS},
        {HASHED_PREFIX, MEMCACHED_BEHAVIOR_HASH_WITH_PREFIX_KEY},
        {NO_REPLY, MEMCACHED_BEHAVIOR_NOREPLY},
        {BUFFERED, MEMCACHED_BEHAVIOR_BUFFER_REQUESTS},
        {VERIFIED, MEMCACHED_BEHAVIOR_VERIFY_KEY},
    };
    program_turn_on(on->handle, MEMCACHED_BEHAVIOR_TCP_NODELAY);
    program_turn_on(on->handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED);
    for (size_t i = 0; i < KT_COUNT(behaviours); i++) {
        if ((on->traits & behaviours[i].trait) != 0)
            program_turn_on(on->handle, behaviours[i].behaviour);
    }
    if ((on->traits & PREFIX) != 0)
        program_set_prefix(on->handle, "app:");
    if ((on->traits & ENCRYPTED) != 0)
        memcached_set_encoding_key(on->handle, TEXT("made-up"));
    if ((on->traits & CALLBACKS) != 0) {
        memcached_set_user_data(on->handle, on);
        on->handle->get_key_failure = supply;
        on->handle->delete_trigger = note_delete;
    }
}

/* Each of ours is named for its counterpart, so both sides have one ring. */
static void write_pools(const char *directives, const test_fleet *stock, const test_fleet *ours)
{
    const char *head = test_format("#: dialect = libmemcached\n%s", test_tls_directives());
    const char *lines = "";
    for (size_t i = 0; i < SERVERS; i++)
        lines = test_format("%s%s name=%s\n", lines, ours->servers[i]->address,
                            stock->servers[i]->address);
    test_write("pool.conf", test_format("%s%s%s", head, directives, lines));
    test_write("other.conf", test_format("#: unhashed-prefix = app:\n%s",
                                         test_server_lines(ours, 1, SERVERS, 0)));
}

static void assert_same_contents(const test_server *stock, const test_server *ours,
                                 const char *prefix)
{
    for (size_t i = 0; i < KEYS; i++) {
        const char *request = test_format("get %s%s\r\n", prefix, key_at(i));
        ck_assert_str_eq(test_ask(ours, request), test_ask(stock, request));
    }
}

static void leave_placeholders(const test_server *server)
{
    const char *requests = "";
    for (size_t i = 0; i < KEYS; i++)
        requests = test_format("%smg %s N60\r\n", requests, key_at(i));
    test_ask(server, requests);
}

TEST_EACH(a_routed_handle_answers_as_the_real_library_does, KT_COUNT(setups))
{
    const char *seed = getenv("DIFFERENTIAL_SEED");
    unsigned traits = setups[row].traits;
    test_fleet stock_fleet = test_start_fleet(SERVERS);
    if ((traits & TLS) != 0)
        test_use_tls();
    test_fleet our_fleet = test_start_fleet(SERVERS);
    write_pools(setups[row].directives, &stock_fleet, &our_fleet);

    side stock = {memcached_create(NULL), traits,
                  .seed = row + (seed != NULL ? 100 * strtoull(seed, NULL, 10) : 0)};
    side ours = {program_open("pool.conf"), traits, .seed = stock.seed};
    for (size_t i = 0; i < SERVERS; i++)
        memcached_server_add(stock.handle, stock_fleet.servers[i]->host,
                             stock_fleet.servers[i]->port);
    configure(&stock);
    configure(&ours);

    for (size_t step = 0; step < STEPS; step++) {
        if ((traits & PLACEHOLDERS) != 0 && step % 10 == 0)
            leave_placeholders(our_fleet.servers[step / 10 % SERVERS]);
        const char *expected = take_step(&stock);
        const char *seen = take_step(&ours);
        require(strcmp(seen, expected) == 0, "step %zu gave\n%s\nand not\n%s", step, seen,
                expected);
    }
    memcached_free(stock.handle);
    memcached_free(ours.handle);
    for (size_t i = 0; i < SERVERS && (traits & SAME_SERVERS) != 0; i++)
        assert_same_contents(stock_fleet.servers[i], our_fleet.servers[i],
                             (traits & PREFIX) != 0 ? "app:" : "");
    kt_buffer_clear(&stock.seen);
    kt_buffer_clear(&ours.seen);
}
