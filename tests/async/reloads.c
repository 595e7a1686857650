/* A handle follows its client's files. */
#include "loop.h"
#include "support/files.h"

#include <pthread.h>

static test_fleet fleet;
static ketama_client *client;
static ketama_async *async;

static struct {
    size_t count;
    ketama_status status;
    bool changed;
    const char *message;
} heard;

static void hear(void *context, ketama_status status, const ketama_change *change,
                 const ketama_diag *diag)
{
    (void)context;
    require(is_processing(), "on_reload was called outside ketama_async_process()");
    heard.count++;
    heard.status = status;
    heard.changed = change != NULL && change->changed;
    heard.message = diag != NULL ? test_format("%s", diag->message) : NULL;
}

static void write_pool(const char *directives, size_t server)
{
    test_replace("pool.conf",
                 test_format("%s%s", directives, test_server_lines(&fleet, server, server + 1, 0)));
}

static const answer *store(const char *key)
{
    return await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY(key), VALUE("v"))));
}

static void work_until_heard(size_t count)
{
    for (kt_time give_up = kt_now() + PATIENCE; heard.count < count;
         run_for(async, KT_MILLISECOND)) {
        require(kt_now() < give_up, "on_reload is never called");
        assert_answer(store("traffic"), KETAMA_OK);
    }
    for (size_t i = 0; i < 10; i++, run_for(async, KT_MILLISECOND))
        assert_answer(store("traffic"), KETAMA_OK);
    ck_assert_uint_eq(heard.count, count);
}

THREADED_TEST(on_reload_hears_of_each_reload_once_on_the_loops_thread)
{
    static const char watchful[] = "#: timeout = 20s\n#: reload-interval = 1ms\n";
    fleet = test_start_fleet(2);
    write_pool(watchful, 0);
    ketama_client_options options = {.size = sizeof options, .on_reload = hear};
    assert_status(ketama_client_open(&client, "pool.conf", &options, NULL), KETAMA_OK);
    async = open_handle(client);
    work_until_heard(0);

    write_pool(watchful, 1);
    work_until_heard(1);
    ck_assert(heard.status == KETAMA_OK && heard.changed);

    write_pool("#: dialect = none\n", 0);
    work_until_heard(2);
    assert_status(heard.status, KETAMA_BAD_CONFIG);
    assert_contains(heard.message, "pool.conf:1");
    assert_answer(store("k"), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(fleet.servers[1], "k"), "v");
    ketama_async_close(async);
    ketama_client_close(client);
}

static void start(void)
{
    fleet = test_start_fleet(2);
    write_pool(CALM, 0);
    client = test_open_file("pool.conf", NULL);
    async = open_handle(client);
    assert_answer(store("warm"), KETAMA_OK);
}

/* Returns the new file's fingerprint. */
static uint64_t move_to(size_t server)
{
    write_pool(CALM, server);
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    return fingerprint_of(test_open_file("pool.conf", NULL));
}

TEST(the_fingerprint_changes_once_no_request_is_left_on_the_old_file)
{
    start();
    uint64_t old = fingerprint_of(client);
    test_freeze_server(fleet.servers[0]);
    answer *stuck = submit(async, REQUEST(.verb = KETAMA_SET, KEY("stuck"), VALUE("v")));
    turn(async);
    uint64_t new = move_to(1);
    ck_assert_uint_ne(new, old);
    ck_assert_uint_eq(fingerprint_of(client), old);

    assert_answer(store("k"), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(fleet.servers[1], "k"), "v");
    ck_assert_uint_eq(fingerprint_of(client), old);

    test_thaw_server(fleet.servers[0]);
    assert_answer(await(async, stuck), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "stuck"), "v");
    ck_assert_uint_eq(fingerprint_of(client), new);
    ketama_async_close(async);
}

TEST(an_idle_handle_does_not_hold_the_fingerprint_back)
{
    start();
    uint64_t new = move_to(1);
    ck_assert_uint_eq(fingerprint_of(client), new);
    ketama_async_close(async);
}

static void *set_stuck(void *unused)
{
    require(test_set(client, "stuck", "v") == KETAMA_OK, "the set failed");
    return unused;
}

THREADED_TEST(a_blocking_call_holds_the_fingerprint_back_too)
{
    start();
    ketama_async_close(async);
    uint64_t old = fingerprint_of(client);
    test_freeze_server(fleet.servers[0]);
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, set_stuck, NULL), 0);
    for (kt_time give_up = kt_now() + PATIENCE;
         test_stats_of(client, fleet.servers[0]).connections == 0; kt_sleep(KT_MILLISECOND))
        require(kt_now() < give_up, "the call never connects");
    uint64_t new = move_to(1);
    ck_assert_uint_eq(fingerprint_of(client), old);
    test_thaw_server(fleet.servers[0]);
    pthread_join(thread, NULL);
    ck_assert_uint_eq(fingerprint_of(client), new);
}

TEST(a_handle_hangs_up_on_a_server_that_has_left_the_pool)
{
    start();
    uint64_t connections = test_stat(fleet.servers[0], "curr_connections");
    move_to(1);
    for (kt_time give_up = kt_now() + PATIENCE; test_stat(fleet.servers[0], "curr_connections") > 1;
         run_for(async, KT_MILLISECOND)) {
        require(kt_now() < give_up, "the connection stays open");
        assert_answer(store("k"), KETAMA_OK);
    }
    ck_assert_uint_gt(connections, 1);
    ketama_async_close(async);
}

TEST(after_a_reload_to_sasl_a_handles_requests_fail_and_say_why)
{
    start();
    test_write("secret", "ada:se:cret\n");
    test_replace("pool.conf",
                 test_format(CALM "#: sasl-file = secret\n%s\n", fleet.servers[0]->address));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    assert_contains(assert_answer(store("k"), KETAMA_BAD_CONFIG)->diag.message, "SASL");
    const answer *version = await(async, submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION)));
    assert_contains(assert_answer(version, KETAMA_BAD_CONFIG)->diag.message, "SASL");
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "k"), NULL);

    move_to(0);
    assert_answer(store("k"), KETAMA_OK);
    ketama_async_close(async);
}

TEST(after_a_reload_to_tls_a_handle_sends_nothing_more_in_plain_text)
{
    if (*test_tls_directives() != '\0')
        return;
    start();
    test_use_tls();
    move_to(0);
    const answer *got = await(
        async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v"), .timeout_ms = 50)));
    ck_assert(got->status != KETAMA_OK);
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "k"), NULL);
    ketama_async_close(async);
}
