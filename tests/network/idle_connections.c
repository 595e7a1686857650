/* Connections that died while they were idle must not count against their server one by one. */
#include "crowd.h"

#define RETRY_GAP (20 * KT_MILLISECOND)
#define RETRY_DIRECTIVES "#: retry-min = 20ms\n#: retry-max = 20ms\n"

enum { IDLE = 16, FAILURE_LIMIT = 3 };

static const ketama_verb verbs[] = {KETAMA_GET, KETAMA_INCR};

THREADED_TEST_EACH(forgotten_connections_cost_one_timeout, KT_COUNT(verbs) * WAYS)
{
    const test_server *server = test_start_server("");
    const test_relay *relay = test_start_relay(server);
    caller user = open_caller(row % WAYS, "", line_of(relay));
    ketama_verb verb = verbs[row / WAYS];
    /* A handle bears a connection's silence for the longest timeout that it has had. */
    if (user.async != NULL)
        set_timeout(&user, IMPATIENT + TEST_NOISE);
    open_connections(&user, server, "k", 2 * IDLE);

    test_relay_forget(relay, 0);
    if (user.async == NULL)
        set_timeout(&user, IMPATIENT);
    assert_status(call(&user, verb, "k", NULL).status, KETAMA_TIMEOUT);

    if (user.async == NULL)
        set_timeout(&user, PATIENT);
    assert_status(call(&user, verb, "k", NULL).status, KETAMA_NOT_FOUND);
    ck_assert(!test_stats_of(user.client, relay->front).down);
    await(test_relay_count(relay).open == 1);
    close_caller(&user);
}

THREADED_TEST_EACH(a_server_is_back_at_the_first_retry_after_calls_met_forgotten_connections,
                   TEST_TRANSPORTS)
{
    const test_server *server = test_start_server("");
    const test_relay *relay = test_start_relay(server);
    caller user = open_caller(row, RETRY_DIRECTIVES, line_of(relay));
    open_connections(&user, server, "k", IDLE);

    test_relay_forget(relay, 0);
    set_timeout(&user, IMPATIENT);
    crowd *readers = start_crowd(FAILURE_LIMIT + 1, 1, &user, request_for(KETAMA_GET, "k", NULL));
    ck_assert_uint_gt(join_crowd(readers).failures, 0);

    set_timeout(&user, PATIENT);
    kt_sleep(2 * RETRY_GAP);
    assert_status(call(&user, KETAMA_GET, "k", NULL).status, KETAMA_NOT_FOUND);
    close_caller(&user);
}

THREADED_TEST_EACH(a_restarted_server_is_back_at_the_first_retry_of_any_command,
                   KT_COUNT(verbs) * WAYS)
{
    test_server *server = test_start_server("");
    caller user = open_caller(row % WAYS, RETRY_DIRECTIVES "#: failure-limit = 1\n",
                              test_format("%s\n", server->address));
    ketama_verb verb = verbs[row / WAYS];
    open_connections(&user, server, "k", IDLE);

    test_freeze_server(server);
    set_timeout(&user, IMPATIENT);
    await((call(&user, verb, "k", NULL), test_stats_of(user.client, server).down));

    test_restart_server(server);
    set_timeout(&user, PATIENT);
    kt_sleep(2 * RETRY_GAP);
    assert_status(call(&user, verb, "k", NULL).status, KETAMA_NOT_FOUND);
    ck_assert(!test_stats_of(user.client, server).down);
    close_caller(&user);
}
