/* A server that is at its connection limit, memcached's -c. */
#include "secure_servers.h"
#include "support/clients.h"
#include "support/files.h"
#include "support/mock.h"

#include <stdio.h>

#define WORDS "Too many open connections"

enum { LIMIT = 40 };
enum { PLAIN, SASL, TLS, SETUPS };
enum { GET, SET, ADD, INCR, TOUCH, COMMANDS };

static ketama_client *open_on_full_server(size_t setup)
{
    static const char *const directives[SETUPS] = {
        "#: transport = libmemcached\n", "#: sasl-file = secret\n", "#: tls-ca-file = ca.pem\n"};
    test_write("secret", "ada:se:cret\n");
    test_server *server = setup == TLS    ? start_tls_server(true, "")
                          : setup == SASL ? start_sasl_server()
                                          : test_start_server("");
    server->options = test_format("%s -c %d", server->options, LIMIT);
    test_restart_server(server);
    /* The place of the connection that saw it start may come free late, so fill it twice. */
    for (int i = 0; i < 2 * LIMIT; i++) {
        ck_assert_int_ge(test_connect(server), 0);
        kt_sleep(KT_MILLISECOND);
    }
    return test_open_client(
        test_format("%s#: timeout = 10s\n#: failure-limit = 1000\n", directives[setup]),
        test_format("%s\n", server->address));
}

static ketama_status run(ketama_client *client, size_t command, ketama_diag *diag)
{
    ketama_item item;
    switch (command) {
    case GET:
        return ketama_client_get(client, TEXT("k"), &item, diag);
    case SET:
        return ketama_client_set(client, TEXT("k"), TEXT("v"), 0, 0, diag);
    case ADD:
        return ketama_client_add(client, TEXT("k"), TEXT("v"), 0, 0, diag);
    case INCR:
        return ketama_client_incr(client, TEXT("k"), 1, NULL, diag);
    default:
        return ketama_client_touch(client, TEXT("k"), 1, diag);
    }
}

TEST_EACH(a_full_server_is_unavailable_in_its_own_words, SETUPS)
{
    ketama_client *client = open_on_full_server(row);
    for (size_t command = 0; command < COMMANDS; command++) {
        for (int i = 0; i < 100; i++) {
            ketama_diag diag;
            assert_status(run(client, command, &diag), KETAMA_UNAVAILABLE);
            /* libmemcached reads nothing more from a socket once it has seen the server's reset. */
            bool was_reset = row != TLS && (strstr(diag.message, "cannot connect") != NULL ||
                                            strstr(diag.message, "connection lost") != NULL);
            require(was_reset || strstr(diag.message, WORDS) != NULL, "%s", diag.message);
        }
    }
}

static bool say_full(int connection, const char *line)
{
    (void)line;
    return dprintf(connection, "ERROR " WORDS "\r\n") > 0;
}

TEST_EACH(the_words_of_a_full_server_are_quoted_whenever_they_are_read, COMMANDS)
{
    const test_server *server = test_start_mock(say_full);
    ketama_client *client = test_open_client("#: transport = libmemcached\n#: timeout = 10s\n",
                                             test_format("%s\n", server->address));
    ketama_diag diag;
    assert_status(run(client, row, &diag), KETAMA_UNAVAILABLE);
    assert_contains(diag.message, WORDS);
}
