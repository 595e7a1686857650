/* Callers that wait for another's load. */
#include "scene.h"

#include <stdlib.h>

/* Until the client's callers have each missed, and so are about to follow. */
static void await_misses(const scene *on, uint64_t misses)
{
    eventually(test_stats_of(on->client, on->fleet.servers[0]).misses >= misses);
    kt_sleep(30 * KT_MILLISECOND);
}

/* The delete is this client's, or with leases anybody's. */
THREADED_TEST_EACH(a_caller_that_comes_after_a_delete_does_not_share_the_load_from_before_it, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES LONG_WAIT : "");
    database *source = open_database();
    caller *early = start_held_caller(on.client, source);
    source->version = 2;
    test_delete(row == 1 ? on.another : on.client, THE_KEY);
    uint64_t misses = test_stats_of(on.client, on.fleet.servers[0]).misses;
    caller *late = start_caller(on.client, source);
    await_misses(&on, misses + 1);
    source->is_held = false;
    ck_assert_str_eq(join_caller(early), "v1");
    ck_assert_str_eq(join_caller(late), "v2");
    ck_assert_str_eq(test_get(on.another, THE_KEY), "v2");
}

THREADED_TEST_EACH(another_process_waits_for_the_lease_and_gets_its_value, SETUPS)
{
    scene on = start_scene(row, LEASES LONG_WAIT);
    database *source = open_database();
    caller *first = start_held_caller(on.client, source);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), on.copies);
    caller *second = start_caller(on.another, source);
    eventually(test_counters_of(on.another).lease_waits == 1);
    source->is_held = false;
    ck_assert_str_eq(join_caller(first), "v1");
    ck_assert_str_eq(join_caller(second), "v1");
    ck_assert_uint_eq(source->loads, 1);
}

THREADED_TEST_EACH(a_loader_that_fails_passes_the_lease_on_at_once, 2)
{
    scene on = start_scene(REPLICAS, LEASES LONG_WAIT);
    database *source = open_database();
    source->status = KETAMA_IO_ERROR;
    caller *first = start_held_caller(on.client, source);
    caller *second = start_caller(row == 0 ? on.client : on.another, source);
    kt_sleep(30 * KT_MILLISECOND);
    source->status = KETAMA_OK;
    source->is_held = false;
    ck_assert_str_eq(join_caller(first), test_format("[%s]", ketama_strerror(KETAMA_IO_ERROR)));
    ck_assert_str_eq(join_caller(second), "v1");
    ck_assert_uint_eq(test_counters_of(on.client).failed_loads, 1);
    ck_assert_uint_eq(test_counters_of(on.another).lease_timeouts, 0);
    ck_assert_uint_eq(count_values(&on, THE_KEY), 2);
}

static const struct {
    ketama_status status;
    unsigned loads;
} outcomes[] = {{KETAMA_OK, 1}, {KETAMA_NOT_FOUND, 1}, {KETAMA_IO_ERROR, 2}};

THREADED_TEST_EACH(callers_share_an_answer_and_a_second_failure, 2 * KT_COUNT(outcomes))
{
    enum { FOLLOWERS = 8 };
    scene on = start_scene(PLAIN, row % 2 == 1 ? LEASES LONG_WAIT : "");
    database *source = open_database();
    source->status = outcomes[row / 2].status;
    source->delay = 200 * KT_MILLISECOND; /* for all to have joined a second load */
    caller *first = start_held_caller(on.client, source);
    uint64_t misses = test_stats_of(on.client, on.fleet.servers[0]).misses;
    caller *followers[FOLLOWERS];
    for (size_t i = 0; i < FOLLOWERS; i++)
        followers[i] = start_caller(on.client, source);
    await_misses(&on, misses + FOLLOWERS);
    source->is_held = false;
    const char *expected = join_caller(first);
    for (size_t i = 0; i < FOLLOWERS; i++)
        ck_assert_str_eq(join_caller(followers[i]), expected);
    ck_assert_uint_eq(source->loads, outcomes[row / 2].loads);
    ck_assert_uint_eq(test_counters_of(on.client).shared_loads, 1 + FOLLOWERS - source->loads);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
}

static ketama_status load_too_much(void *context, const char *key, size_t length, ketama_item *item)
{
    enum { TOO_MUCH = 2 << 10 };
    ketama_status status = load_from_database(context, key, length, item);
    char *padded = calloc(1, TOO_MUCH);
    memcpy(padded, item->value, item->length);
    free(item->value);
    *item = (ketama_item){.value = padded, .length = TOO_MUCH};
    return status;
}

static const struct {
    const char *server_options;
    ketama_loader *loader;
} unstorable[] = {{"", load_too_much}, {"-C", load_from_database}};

THREADED_TEST_EACH(a_value_that_cannot_be_stored_is_not_shared_across_anothers_delete,
                   KT_COUNT(unstorable))
{
    test_server *server = test_start_server(unstorable[row].server_options);
    scene on = {.fleet = {{server}, 1}};
    on.client = test_open_client(LEASES LONG_WAIT "#: timeout = 2s\n#: max-value-size = 1KiB\n",
                                 server->address);
    database *source = open_database();
    source->loader = unstorable[row].loader;
    caller *early = start_held_caller(on.client, source);
    source->version = 2;
    test_delete(test_open_file("pool.conf", NULL), THE_KEY);
    uint64_t misses = test_stats_of(on.client, server).misses;
    caller *late = start_caller(on.client, source);
    await_misses(&on, misses + 1);
    source->is_held = false;
    ck_assert_str_eq(join_caller(early), "v1");
    ck_assert_str_eq(join_caller(late), "v2");
}
