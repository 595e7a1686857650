/* A handle looks up host names away from its loop. */
#include "loop.h"
#include "resolver.h"
#include "support/files.h"

THREADED_TEST(a_handle_resolves_a_name_for_each_connection)
{
    test_server *server = test_start_server("");
    const char *address = test_format("cache.invalid:%u", server->port);
    ketama_async *async = open_handle(test_open_client(
        test_format(CALM "#: failure-limit = 100\n%s", test_tls_directives()), address));
    ck_assert_uint_eq(resolver_lookups(), 0);
    ketama_request set = REQUEST(.verb = KETAMA_SET, KEY("k"), VALUE("v"));
    const answer *failed = assert_answer(await(async, submit(async, set)), KETAMA_UNAVAILABLE);
    assert_contains(failed->diag.message, test_format("%s: cannot resolve the host name", address));

    resolver_point_at(server);
    for (size_t round = 0; round < 2; round++) {
        size_t before = resolver_lookups();
        answer *other = submit(async, REQUEST(.verb = KETAMA_SET, KEY("other")));
        assert_answer(await(async, submit(async, set)), KETAMA_OK);
        assert_answer(await(async, other), KETAMA_OK);
        assert_value(await(async, submit(async, REQUEST(.verb = KETAMA_GET, KEY("k")))), "v");
        ck_assert_uint_eq(resolver_lookups(), before + 1);
        test_restart_server(server);
    }
    ck_assert_uint_eq(resolver_lookups_on_the_loop(), 0);
    ketama_async_close(async);
}

static const answer *ask_version(ketama_async *async, const char *server, uint32_t timeout_ms)
{
    return await(async, submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION, .server = server,
                                              .timeout_ms = timeout_ms)));
}

THREADED_TEST(a_slow_lookup_stalls_neither_the_loop_nor_other_servers_nor_reloads)
{
    test_fleet fleet = test_start_fleet(3);
    resolver_point_at(fleet.servers[0]);
    const char *slow = test_format("slow.invalid:%u", fleet.servers[0]->port);
    const char *quick = test_format("quick.invalid:%u", fleet.servers[1]->port);
    const char *numeric = fleet.servers[2]->address;
    const char *text = test_format("#: timeout = 60s\n#: reload-interval = 1ms\n%s%s\n%s\n%s\n",
                                   test_tls_directives(), slow, quick, numeric);
    ketama_client *client = test_open_client("", text);
    ketama_async *async = open_handle(client);

    answer *waiting = submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION, .server = slow));
    for (size_t i = 0; i < 3; i++)
        ck_assert_str_eq(assert_answer(ask_version(async, slow, 5), KETAMA_TIMEOUT)->diag.server,
                         slow);
    assert_answer(ask_version(async, numeric, 0), KETAMA_OK);
    assert_answer(ask_version(async, quick, 0), KETAMA_OK);

    const char *added = test_reserve_server()->address;
    test_replace("pool.conf", test_format("%s%s\n", text, added));
    for (kt_time give_up = kt_now() + PATIENCE;
         ask_version(async, added, 0)->status == KETAMA_BAD_ARGUMENT; kt_sleep(KT_MILLISECOND))
        require(kt_now() < give_up, "the new file is never noticed");

    ck_assert(!waiting->came);
    resolver_release();
    assert_answer(await(async, waiting), KETAMA_OK);
    ck_assert_uint_eq(resolver_slow_lookups(), 1);
    ck_assert_uint_eq(resolver_lookups_on_the_loop(), 0);
    ketama_async_close(async);
}

/* Each timeout gives up on the connection, and the next request makes a new one. */
THREADED_TEST(lookups_that_never_end_do_not_pile_up)
{
    enum { ROUNDS = 40 };
    ketama_async *async = open_handle(
        test_open_client("#: timeout = 2ms\n#: failure-limit = 1000\n", "slow.invalid:11211\n"));
    for (size_t i = 0; i < ROUNDS; i++)
        ck_assert(ask_version(async, NULL, 0)->status != KETAMA_OK);
    ck_assert_uint_lt(resolver_slow_lookups(), ROUNDS / 2);
    resolver_release();
    ketama_async_close(async);
}

THREADED_TEST(a_slow_name_takes_no_time_from_a_blocking_calls_other_servers)
{
    test_fleet fleet = test_start_fleet(1);
    resolver_point_at(fleet.servers[0]);
    test_write("slow.conf", "slow.invalid:11211\n");
    ketama_client *client = test_open_client("#: transport = meta\n#: timeout = 600ms\n#: "
                                             "failure-limit = 1\n#: route = slow: slow.conf\n",
                                             test_server_lines(&fleet, 0, 1, 0));
    ketama_request gets[] = {REQUEST(KEY("slow:k")), REQUEST(KEY("k"))};
    ketama_status results[KT_COUNT(gets)];
    ketama_client_execute_many(client, gets, KT_COUNT(gets), NULL, results, NULL);
    resolver_release();
    assert_status(results[0], KETAMA_TIMEOUT);
    assert_status(results[1], KETAMA_NOT_FOUND);
    ck_assert(!test_stats_of(client, fleet.servers[0]).down);
}
