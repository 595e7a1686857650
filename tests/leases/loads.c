/* ketama_client_get_or_load(), a caller or two at a time. */
#include "scene.h"
#include "support/command.h"
#include "support/files.h"
#include "support/relay.h"

#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define assert_loads(client, source, expected) \
    ck_assert_str_eq(test_format("%s", get_or_load(client, THE_KEY, 100, source).text), expected)

/* Until the client's callers have each missed, and so are about to follow. */
static void await_misses(const scene *on, uint64_t misses)
{
    eventually(test_stats_of(on->client, on->fleet.servers[0]).misses >= misses);
    kt_sleep(30 * KT_MILLISECOND);
}

TEST_EACH(a_miss_is_loaded_once_and_stored_at_every_replica, 2 * SETUPS)
{
    bool leases = row >= SETUPS;
    scene on = start_scene(row % SETUPS, leases ? LEASES : "");
    database *source = open_database();
    assert_loads(on.client, source, "v1");
    assert_loads(on.another, source, "v1");
    ck_assert_uint_eq(source->loads, 1);
    ck_assert_uint_eq(count_values(&on, THE_KEY), on.copies);
    ck_assert_uint_eq(test_counters_of(on.client).loads, 1);
    ck_assert_uint_eq(test_counters_of(on.client).leases, leases);

    ketama_item item;
    assert_status(ketama_client_get(on.another, TEXT(THE_KEY), &item, NULL), KETAMA_OK);
    ck_assert_uint_eq(item.flags, 7);
    ketama_item_clear(&item);
}

TEST_EACH(the_value_has_its_ttl_and_without_leases_there_is_no_placeholder, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES : "");
    database *source = open_database();
    caller *first = start_held_caller(on.client, source);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), row);
    source->is_held = false;
    join_caller(first);
    long ttl = strtol(test_ask(on.fleet.servers[0], "mg " THE_KEY " t\r\n") + 4, NULL, 10);
    require(ttl > 90 && ttl <= 100, "its TTL is %ld", ttl);
}

static void delete_key(void *client)
{
    test_delete(client, THE_KEY);
}

static void set_key(void *client)
{
    test_set(client, THE_KEY, "newer");
}

static void count_key(void *client)
{
    assert_status(ketama_client_incr(client, TEXT(THE_KEY), 1, NULL, NULL), KETAMA_NOT_FOUND);
}

TEST_EACH(anothers_write_during_the_load_cancels_its_fill, SETUPS)
{
    void (*const writes[])(void *client) = {delete_key, count_key, set_key};
    scene on = start_scene(row, LEASES);
    for (size_t i = 0; i < KT_COUNT(writes); i++) {
        database *source = open_database();
        source->meanwhile = writes[i];
        source->context = on.another;
        assert_loads(on.client, source, "v1");
        ck_assert_uint_eq(count_values(&on, THE_KEY), writes[i] == set_key ? on.copies : 0);
        ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
        ck_assert_uint_eq(test_counters_of(on.client).cancelled_fills, i + 1);
    }
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
}

TEST_EACH(without_leases_a_fill_yields_to_any_set_and_to_this_clients_delete, TEST_TRANSPORTS)
{
    scene on = start_scene(PLAIN, test_transports[row]);
    database *source = open_database();
    *source = (database){.version = 1, .meanwhile = delete_key, .context = on.client};
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), TEST_MISS);
    *source = (database){.version = 1, .meanwhile = set_key, .context = on.another};
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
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

#define SHORT_WAIT "#: lease-wait = 100ms\n"

static void assert_served_after_short_wait(const scene *on)
{
    database *healthy = open_database();
    healthy->version = 2;
    kt_time began = kt_now();
    assert_loads(on->client, healthy, "v2");
    ck_assert_int_lt(kt_now() - began, 100 * KT_MILLISECOND + TEST_NOISE);
    ck_assert_uint_eq(count_values(on, THE_KEY), on->copies);
}

TEST_EACH(a_process_that_dies_in_its_loader_holds_nobody_past_the_wait, SETUPS)
{
    scene on = start_scene(row, LEASES SHORT_WAIT);
    database *source = open_database();
    source->is_held = true;
    pid_t child = fork();
    if (child == 0)
        _exit(get_or_load(on.client, THE_KEY, 100, source).text[0]);
    eventually(source->loads == 1);
    kill(child, SIGKILL);
    test_wait(child);
    assert_served_after_short_wait(&on);
    ck_assert_uint_eq(test_counters_of(on.client).lease_timeouts, 1);
}

THREADED_TEST_EACH(nor_does_a_thread_that_hangs_or_is_cancelled_there, 2 * 2)
{
    scene on = start_scene(PLAIN, row % 2 == 1 ? LEASES SHORT_WAIT : SHORT_WAIT);
    database *source = open_database();
    caller *stuck = start_held_caller(on.client, source);
    if (row >= 2)
        pthread_cancel(stuck->thread);
    assert_served_after_short_wait(&on);
    source->is_held = false;
    join_caller(stuck);
    ck_assert_str_eq(test_get(on.another, THE_KEY), "v2");
}

TEST_EACH(with_the_cache_down_the_caller_still_gets_its_value, 2 * 2)
{
    scene on =
        start_scene(PLAIN, row % 2 == 1 ? LEASES "#: timeout = 100ms\n" : "#: timeout = 100ms\n");
    if (row >= 2)
        test_freeze_server(on.fleet.servers[0]);
    else
        test_kill_server(on.fleet.servers[0]);
    assert_loads(on.client, open_database(), "v1");
    ck_assert_uint_eq(test_stats_of(on.client, on.fleet.servers[0]).calls, 1);
}

THREADED_TEST_EACH(with_the_cache_down_the_callers_of_a_process_still_share_one_load, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES LONG_WAIT : "");
    test_kill_server(on.fleet.servers[0]);
    database *source = open_database();
    caller *first = start_held_caller(on.client, source);
    caller *second = start_caller(on.client, source);
    eventually(test_stats_of(on.client, on.fleet.servers[0]).errors == 2);
    kt_sleep(100 * KT_MILLISECOND);
    source->is_held = false;
    ck_assert_str_eq(join_caller(first), join_caller(second));
    ck_assert_uint_eq(source->loads, 1);
}

TEST_EACH(with_its_first_server_down_a_key_is_leased_at_the_next, 2)
{
    scene on = start_scene(row == 0 ? REPLICAS : FAILOVER, LEASES);
    const char *key = test_key_on(on.client, on.fleet.servers[0], 0);
    test_kill_server(on.fleet.servers[0]);
    database *source = open_database();
    get_or_load(on.client, key, 0, source);
    ck_assert_str_eq(test_get(on.another, key), "v1");
    ck_assert_uint_eq(test_counters_of(on.client).leases, 1);
    ck_assert_uint_eq(test_stats_of(on.client, on.fleet.servers[0]).hints, 0);
    /* A fallback's copy does not last. */
    ck_assert_int_eq(
        strstr(test_ask(on.fleet.servers[1], test_format("mg %s t\r\n", key)), "t-1") != NULL,
        row == 0);
}

typedef struct outage {
    ketama_client *client;
    const test_relay *relay;
} outage;

static void miss_a_delete(void *context)
{
    const outage *cut = context;
    test_relay_refuse(cut->relay);
    test_relay_reset(cut->relay);
    test_delete(cut->client, THE_KEY);
    test_relay_mend(cut->relay);
}

TEST(a_server_that_missed_the_delete_is_not_filled)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client =
        test_open_client(LEASES "#: hint-memory = 1MiB\n", relay->front->address);
    database *source = open_database();
    source->meanwhile = miss_a_delete;
    source->context = &(outage){test_open_file("pool.conf", NULL), relay};
    assert_loads(client, source, "v1");
    ck_assert_ptr_null(test_peek(server, THE_KEY));
}

TEST(a_key_in_doubt_is_cached_again)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client =
        test_open_client(LEASES "#: hint-memory = 1KiB\n#: retry-min = 1ms\n#: retry-max = 1ms\n",
                         relay->front->address);
    test_set(client, THE_KEY, "stale");
    test_relay_refuse(relay);
    test_relay_reset(relay);
    test_delete(client, THE_KEY);
    for (size_t i = 0; i < 100; i++)
        test_delete(client, test_format("other:%zu", i));
    test_relay_mend(relay);
    ck_assert(test_stats_of(client, relay->front).distrusted);
    database *source = open_database();
    eventually(strcmp(get_or_load(client, THE_KEY, 0, source).text, "v1") == 0 &&
               strcmp(test_get(client, THE_KEY), "v1") == 0);
}

static ketama_status load_of_length(void *context, const char *key, size_t length,
                                    ketama_item *item)
{
    (void)key;
    (void)length;
    item->length = *(const size_t *)context;
    item->value = item->length > 0 ? calloc(1, item->length) : NULL;
    return KETAMA_OK;
}

TEST_EACH(an_empty_value_is_stored_and_one_too_large_leaves_no_lease, 3)
{
    size_t length = row == 0 ? 0 : 2 << 20;
    scene on = start_scene(REPLICAS, row == 2 ? LEASES "#: max-value-size = 1KiB\n" : LEASES);
    ketama_item item;
    assert_status(ketama_client_get_or_load(on.client, TEXT(THE_KEY), 0, load_of_length, &length,
                                            &item, NULL),
                  KETAMA_OK);
    ck_assert_uint_eq(item.length, length);
    ck_assert_int_eq(item.value[length], '\0');
    ketama_item_clear(&item);
    ck_assert_str_eq(test_get(on.another, THE_KEY), row == 0 ? "" : TEST_MISS);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
}

TEST(a_bad_call_loads_nothing_and_a_failure_names_the_loader)
{
    scene on = start_scene(PLAIN, LEASES);
    database *source = open_database();
    ketama_item item;
    ketama_diag diag;
    assert_status(ketama_client_get_or_load(on.client, TEXT("a b"), 0, load_from_database, source,
                                            &item, &diag),
                  KETAMA_BAD_KEY);
    assert_contains(diag.message, "a space");
    assert_status(ketama_client_get_or_load(on.client, TEXT("k"), 0, NULL, NULL, &item, &diag),
                  KETAMA_BAD_ARGUMENT);
    ck_assert_uint_eq(source->loads, 0);
    source->status = KETAMA_TIMEOUT;
    assert_status(ketama_client_get_or_load(on.client, TEXT("k"), 0, load_from_database, source,
                                            &item, &diag),
                  KETAMA_TIMEOUT);
    assert_contains(diag.message, "the loader");
    ck_assert_ptr_null(item.value);
}

static void move_the_pool(void *context)
{
    const scene *on = context;
    test_write("pool.conf", test_format(LEASES "%s", test_server_lines(&on->fleet, 1, 2, 0)));
    assert_status(ketama_client_reload(on->client, NULL, NULL), KETAMA_OK);
    test_set(on->another, "unrelated", "");
    test_ask(on->fleet.servers[1], "set " THE_KEY " 0 0 5\r\nnewer\r\n");
}

TEST(a_lease_does_not_follow_its_key_to_another_server)
{
    scene on = {.fleet = test_start_fleet(2)};
    on.client = test_open_client(LEASES, test_server_lines(&on.fleet, 0, 1, 0));
    on.another = test_open_file("pool.conf", NULL);
    database *source = open_database();
    source->meanwhile = move_the_pool;
    source->context = &on;
    assert_loads(on.client, source, "v1");
    ck_assert_str_eq(test_get(on.client, THE_KEY), "newer");
}

TEST_EACH(what_needs_the_meta_transport_says_so, 3)
{
    static const char *const lines[] = {LEASES, "#: refresh-ahead = 5s\n",
                                        "#: read-repair = yes\n#: replicas = 2\n"};
    test_write("pool.conf", test_format("%s#: transport = libmemcached\n127.0.0.1:1\n127.0.0.1:2\n",
                                        lines[row]));
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(ketama_client_open(&client, "pool.conf", NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "the meta transport");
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

THREADED_TEST(without_leases_an_add_that_this_clients_delete_overtakes_is_taken_back)
{
    test_server *server = test_start_server("");
    test_relay *relay = test_start_relay(server);
    ketama_client *client = test_open_client("#: timeout = 20s\n", relay->front->address);
    database *source = open_database();
    caller *slow = start_held_caller(client, source);
    test_relay_delay(relay, 300 * KT_MILLISECOND, 0);
    source->is_held = false;
    eventually(test_relay_count(relay).waiting == 1 || test_peek(server, THE_KEY) != NULL);
    test_relay_delay(relay, 0, 0);
    test_delete(client, THE_KEY);
    ck_assert_str_eq(join_caller(slow), "v1");
    ck_assert_ptr_null(test_peek(server, THE_KEY));
}

static void load_another_key(void *client)
{
    ck_assert_str_eq(get_or_load(client, KEY_PREFIX "inner", 100, open_database()).text, "v1");
}

static void load_the_same_key(void *client)
{
    assert_loads(client, open_database(), "v1");
}

TEST_EACH(a_loader_may_load_other_keys_and_even_its_own, 2 * 2)
{
    scene on = start_scene(REPLICAS, row % 2 == 1 ? LEASES SHORT_WAIT : SHORT_WAIT);
    database *source = open_database();
    source->meanwhile = row >= 2 ? load_the_same_key : load_another_key;
    source->context = on.client;
    assert_loads(on.client, source, "v1");
    ck_assert_uint_eq(count_values(&on, THE_KEY), 2);
}

static void fork_here(void *child)
{
    *(pid_t *)child = fork();
}

TEST_EACH(a_loader_may_fork_and_both_processes_get_the_value, 2)
{
    scene on = start_scene(REPLICAS, row == 1 ? LEASES : "");
    pid_t child = -1;
    database *source = open_database();
    source->meanwhile = fork_here;
    source->context = &child;
    result got = get_or_load(on.client, THE_KEY, 100, source);
    if (child == 0)
        _exit(strcmp(got.text, "v1") != 0 ||
              strcmp(get_or_load(on.client, "another", 100, source).text, "v1") != 0);
    ck_assert_int_eq(test_wait(child), 0);
    ck_assert_str_eq(got.text, "v1");
    ck_assert_str_eq(test_get(on.another, THE_KEY), "v1");
}

static void jump_out(void *place)
{
    longjmp(*(jmp_buf *)place, 1);
}

TEST(a_loader_that_jumps_out_leaves_the_client_usable)
{
    scene on = start_scene(PLAIN, LEASES SHORT_WAIT);
    jmp_buf place;
    database *source = open_database();
    source->meanwhile = jump_out;
    source->context = &place;
    if (setjmp(place) == 0)
        get_or_load(on.client, THE_KEY, 100, source);
    assert_served_after_short_wait(&on);
}

/* Of a pool that replaces its first server with its last. */
static void take_step(const scene *on, ketama_client *client, size_t step)
{
    static const char *const handoffs[] = {"", "#: handoff-to = other.conf\n",
                                           "#: handoff-from = other.conf\n", ""};
    const char *common = test_format(LEASES "#: timeout = 2s\n#: reload-interval = off\n"
                                            "#: replicas = %zu\n",
                                     on->copies);
    size_t own = step / 2;
    test_write("other.conf",
               test_format("%s%s", common,
                           test_server_lines(&on->fleet, 1 - own, 1 - own + on->copies, 0)));
    test_write("pool.conf", test_format("%s%s%s", common, handoffs[step],
                                        test_server_lines(&on->fleet, own, own + on->copies, 0)));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
}

/* A load lasts from step `first` to `last`, and its key is deleted at step `deleted`. */
static void load_through_steps(const scene *on, size_t first, size_t deleted, size_t last)
{
    for (size_t i = 0; i < on->fleet.count; i++)
        test_ask(on->fleet.servers[i], "delete " THE_KEY "\r\n");
    take_step(on, on->client, first);
    database *source = open_database();
    caller *slow = start_held_caller(on->client, source);
    take_step(on, on->another, deleted);
    test_delete(on->another, THE_KEY);
    take_step(on, on->client, last);
    source->is_held = false;
    ck_assert_str_eq(join_caller(slow), "v1");
    require(count_values(on, THE_KEY) == 0, "stale after steps %zu, %zu and %zu", first, deleted,
            last);
}

THREADED_TEST_EACH(a_load_that_outlasts_steps_of_a_rollout_is_still_cancelled, 2)
{
    scene on = {.fleet = test_start_fleet(row + 2), .copies = row + 1};
    on.client = test_open_client("", test_server_lines(&on.fleet, 0, 1, 0));
    on.another = test_open_file("pool.conf", NULL);
    for (size_t first = 0; first < 4; first++) {
        for (size_t last = first; last < 4; last++) {
            for (size_t deleted = first; deleted <= last; deleted++)
                load_through_steps(&on, first, deleted, last);
        }
    }
}

TEST(a_server_that_is_full_costs_the_caller_nothing_but_loads)
{
    test_server *server = test_start_server("-M -m 2 -I 512k");
    ketama_client *client = test_open_client(LEASES LONG_WAIT "#: timeout = 2s\n", server->address);
    const char *large = test_keep(calloc(1, 100 << 10));
    for (size_t i = 0; ketama_client_set(client, TEXT(test_format("%zu", i)), large, 100 << 10, 0,
                                         0, NULL) == KETAMA_OK;)
        require(++i < 1000, "the server never filled");
    size_t length = 100 << 10;
    for (size_t i = 0; i < 2; i++) {
        ketama_item item;
        assert_status(ketama_client_get_or_load(client, TEXT(THE_KEY), 0, load_of_length, &length,
                                                &item, NULL),
                      KETAMA_OK);
        ck_assert_uint_eq(item.length, length);
        ketama_item_clear(&item);
    }
    ck_assert_uint_eq(test_counters_of(client).loads, 2);
    ck_assert_uint_eq(test_counters_of(client).lease_waits, 0);
}
