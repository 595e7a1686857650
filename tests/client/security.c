/* TLS and SASL, against a real memcached that was started with them. */
#include "secure_servers.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "transport/stream.h"

#include <openssl/crypto.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

static ketama_client *open_on(const test_server *server, const char *directives)
{
    return test_open_client(directives, test_format("%s\n", server->address));
}

static void assert_denied(ketama_client *client, const char *reason)
{
    ketama_item item;
    ketama_diag diag;
    assert_status(ketama_client_get(client, TEXT("k"), &item, &diag), KETAMA_DENIED);
    assert_contains(diag.message, reason);
    assert_status(test_set(client, "k", "v"), KETAMA_DENIED);
}

TEST(tls_carries_large_values_and_outlasts_a_restart)
{
    enum { SIZE = 900000 };
    test_server *server = start_tls_server(true, "");
    ketama_client *client =
        open_on(server, "#: tls = yes\n#: tls-ca-file = ca.pem\n#: timeout = 10s\n");
    char *value = memset(test_keep(calloc(SIZE + 1, 1)), 'v', SIZE);
    for (int run = 0; run < 2; run++) {
        assert_status(test_set(client, "k", value), KETAMA_OK);
        ck_assert(strcmp(test_get(client, "k"), value) == 0);
        assert_status(ketama_client_add(client, TEXT("k"), TEXT("v"), 0, 0, NULL), KETAMA_EXISTS);
        ck_assert_uint_eq(test_stats_of(client, server).reconnects, (uint64_t)run);
        test_restart_server(server);
    }
}

TEST(tls_checks_the_authority_and_the_name)
{
    test_server *server = start_tls_server(false, "");
    make_authority("stranger");
    assert_denied(
        open_on(server, "#: tls-ca-file = stranger.pem\n#: tls-server-name = cache.invalid\n"),
        "unable to get local issuer");
    assert_denied(open_on(server, "#: tls = yes\n"), "unable to get local issuer");
    assert_denied(open_on(server, "#: tls-ca-file = ca.pem\n"), "IP address mismatch");
    assert_denied(open_on(server, "#: tls-ca-file = ca.pem\n#: tls-server-name = other.invalid\n"),
                  "hostname mismatch");
    assert_status(
        test_set(open_on(server, "#: tls-ca-file = ca.pem\n#: tls-server-name = cache.invalid\n"),
                 "k", "v"),
        KETAMA_OK);
}

TEST(a_final_dot_is_no_part_of_a_tls_name)
{
    test_server *server = start_tls_server(false, "");
    const char *named = "#: tls-ca-file = ca.pem\n#: tls-server-name";
    assert_status(test_set(open_on(server, test_format("%s = cache.invalid.\n", named)), "k", "v"),
                  KETAMA_OK);
    static const char *const others[] = {"other.invalid.", "cache.invalid..", ".", ".."};
    for (size_t i = 0; i < KT_COUNT(others); i++)
        assert_denied(open_on(server, test_format("%s = %s\n", named, others[i])),
                      "hostname mismatch");
}

TEST(a_host_with_a_final_dot_is_indicated_and_checked_without_it)
{
    int connection = test_connect(start_tls_server(false, ""));
    kt_tls *tls = NULL;
    assert_status(kt_tls_create(&tls, &(kt_tls_options){.ca_file = "ca.pem"}, NULL), KETAMA_OK);
    SSL *session = kt_tls_session(tls, &(kt_server){.host = "cache.invalid."}, &connection);
    ck_assert_str_eq(SSL_get_servername(session, TLSEXT_NAMETYPE_host_name), "cache.invalid");
    for (int result = 0; (result = SSL_do_handshake(session)) != 1; kt_sleep(KT_MILLISECOND))
        require(SSL_get_error(session, result) == SSL_ERROR_WANT_READ, "the handshake failed");
    SSL_free(session);
    kt_tls_free(tls);
}

TEST(a_server_may_demand_a_client_certificate)
{
    test_server *server = start_tls_server(true, ",ssl_verify_mode=2,ssl_ca_cert=ca.pem");
    make_certificate("client", "DNS:client.invalid");
    ketama_client *without = open_on(server, "#: tls-ca-file = ca.pem\n#: failure-limit = 1000\n");
    for (int i = 0; i < 50; i++)
        assert_denied(without, "certificate");
    ketama_client *client = open_on(
        server,
        "#: tls-ca-file = ca.pem\n#: tls-cert-file = client.pem\n#: tls-key-file = client.key\n");
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
}

/* Gets through the client's side of the handshake. `name` is the client's certificate, or NULL. */
static void shake_hands(kt_stream *stream, const test_server *server, const char *name)
{
    kt_tls_options options = {.ca_file = "ca.pem"};
    if (name != NULL) {
        options.cert_file = test_format("%s.pem", name);
        options.key_file = test_format("%s.key", name);
    }
    kt_tls *tls = NULL;
    assert_status(kt_tls_create(&tls, &options, NULL), KETAMA_OK);
    kt_stream_open(
        stream, &(kt_server){.host = server->host, .port = server->port, .kind = KT_ADDRESS_IPV4},
        tls);
    kt_tls_free(tls);
    while (stream->state != KT_STREAM_OPEN) {
        poll(&(struct pollfd){.fd = stream->socket, .events = stream->waits_for}, 1, -1);
        kt_stream_advance(stream);
        assert_status(stream->failure, KETAMA_OK);
    }
}

static void write_until_it_fails(kt_stream *stream)
{
    poll(&(struct pollfd){.fd = stream->socket, .events = POLLRDHUP}, 1, -1);
    while (stream->failure == KETAMA_OK)
        kt_stream_send(stream, kt_span_of("mn\r\n"));
    kt_stream_close(stream);
}

TEST_EACH(a_refused_certificate_is_denied_when_a_write_meets_the_reset, 2)
{
    test_server *server = start_tls_server(true, ",ssl_verify_mode=2,ssl_ca_cert=ca.pem");
    make_authority("stranger");
    kt_stream stream;
    shake_hands(&stream, server, row == 0 ? NULL : "stranger");
    write_until_it_fails(&stream);
    assert_status(stream.failure, KETAMA_DENIED);
    assert_contains(stream.reason, row == 0 ? "certificate required" : "unknown ca");
}

TEST_EACH(a_missing_certificate_is_denied_when_the_alert_is_lost, 2)
{
    test_server *server =
        start_tls_server(true, row == 0 ? ",ssl_verify_mode=2,ssl_ca_cert=ca.pem" : "");
    kt_stream stream;
    shake_hands(&stream, server, NULL);
    poll(&(struct pollfd){.fd = stream.socket, .events = POLLIN}, 1, -1);
    test_kill_server(server);
    while (read(stream.socket, &(char){0}, 1) > 0)
        continue;
    write_until_it_fails(&stream);
    assert_status(stream.failure, row == 0 ? KETAMA_DENIED : KETAMA_UNAVAILABLE);
}

TEST_EACH(a_server_that_dies_after_doing_without_a_certificate_is_unavailable, 2)
{
    test_server *server = start_tls_server(true, ",ssl_verify_mode=1,ssl_ca_cert=ca.pem");
    kt_stream stream;
    shake_hands(&stream, server, NULL);
    if (row == 1) {
        kt_stream_send(&stream, kt_span_of("mn\r\n"));
        while (kt_stream_receive(&stream, (char[8]){0}, 8) == 0)
            assert_status(stream.failure, KETAMA_OK);
    } else {
        poll(&(struct pollfd){.fd = stream.socket, .events = POLLIN}, 1, -1);
    }
    test_kill_server(server);
    write_until_it_fails(&stream);
    assert_status(stream.failure, KETAMA_UNAVAILABLE);
}

TEST(tls_never_falls_back_to_plain_text)
{
    test_server *server = test_start_server("");
    make_authority("ca");
    ketama_client *client = open_on(server, "");
    assert_status(test_set(client, "k", "plain"), KETAMA_OK);
    test_replace("pool.conf",
                 test_format("#: tls-ca-file = ca.pem\n#: timeout = 200ms\n%s\n", server->address));
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ketama_diag diag;
    ck_assert(ketama_client_set(client, TEXT("k"), TEXT("secret"), 0, 0, &diag) != KETAMA_OK);
    assert_contains(diag.message, "TLS");
    ck_assert_pstr_eq(test_peek(server, "k"), "plain");
}

TEST(a_new_authority_is_taken_up_without_a_restart)
{
    test_server *server = start_tls_server(true, "");
    make_authority("trusted");
    ketama_client *client =
        open_on(server, "#: tls-ca-file = trusted.pem\n#: reload-interval = 0ms\n");
    assert_denied(client, "TLS failed");
    test_replace("trusted.pem", test_read("ca.pem").start);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
}

static atomic_bool inside_openssl;
static atomic_bool finished;

/* OpenSSL also allocates under its locks, so this stands for any moment at which it holds one. */
static void *allocate_slowly(size_t size, const char *file, int line)
{
    static unsigned calls;
    (void)file;
    (void)line;
    inside_openssl = true;
    if (++calls % 16 == 0)
        kt_sleep(100 * KT_MICROSECOND);
    inside_openssl = false;
    return malloc(size);
}

static void *store_over_tls(void *status)
{
    ketama_client *client = NULL;
    if (ketama_client_open(&client, "pool.conf", NULL, NULL) == KETAMA_OK)
        *(ketama_status *)status = test_set(client, "k", "v");
    ketama_client_close(client);
    finished = true;
    return NULL;
}

TEST(a_fork_never_comes_while_the_client_is_inside_openssl)
{
    test_server *server = start_tls_server(true, "");
    test_write("pool.conf",
               test_format("#: dialect = dalli\n#: tls-ca-file = ca.pem\n#: timeout = 20s\n%s\n",
                           server->address));
    ck_assert(CRYPTO_set_mem_functions(allocate_slowly, NULL, NULL) == 1);
    ketama_status status = KETAMA_BAD_CONFIG;
    pthread_t thread;
    pthread_create(&thread, NULL, store_over_tls, &status);
    size_t forks = 0;
    for (; !finished; forks++) {
        pid_t child = fork();
        if (child == 0)
            _exit(inside_openssl);
        require(test_wait(child) == 0, "fork %zu came in the middle of a call", forks);
        kt_sleep(KT_MILLISECOND);
    }
    pthread_join(thread, NULL);
    assert_status(status, KETAMA_OK);
    ck_assert_uint_gt(forks, 0);
}

TEST(sasl_lets_the_right_password_in)
{
    test_server *server = start_sasl_server();
    test_write("secret", "ada:se:cret\n");
    ketama_client *client = open_on(server, "#: sasl-file = secret\n#: timeout = 10s\n");
    uint64_t number = 0;
    ck_assert_str_eq(test_get(client, "n"), TEST_MISS);
    assert_status(ketama_client_incr(client, TEXT("n"), 1, &number, NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_replace(client, TEXT("n"), TEXT("1"), 0, 0, NULL),
                  KETAMA_NOT_FOUND);
    assert_status(ketama_client_append(client, TEXT("n"), TEXT("1"), NULL), KETAMA_NOT_FOUND);
    assert_status(ketama_client_add(client, TEXT("n"), TEXT("4"), 0, 0, NULL), KETAMA_OK);
    assert_status(ketama_client_add(client, TEXT("n"), TEXT("9"), 0, 0, NULL), KETAMA_EXISTS);
    assert_status(ketama_client_incr(client, TEXT("n"), 1, &number, NULL), KETAMA_OK);
    ck_assert_uint_eq(number, 5);
    ketama_item item;
    assert_status(ketama_client_get_and_touch(client, TEXT("n"), 100, &item, NULL), KETAMA_OK);
    assert_status(ketama_client_cas(client, TEXT("n"), TEXT("text"), 0, 0, item.cas, NULL),
                  KETAMA_OK);
    ketama_item_clear(&item);
    assert_status(ketama_client_incr(client, TEXT("n"), 1, &number, NULL), KETAMA_NOT_A_NUMBER);
    ck_assert_str_eq(test_get(client, "n"), "text");
    assert_status(test_delete(client, "n"), KETAMA_OK);
}

TEST(under_sasl_a_cas_that_is_too_large_leaves_the_old_value)
{
    enum { SIZE = 2 << 20 };
    test_server *server = start_sasl_server();
    test_write("secret", "ada:se:cret\n");
    ketama_client *client = open_on(server, "#: sasl-file = secret\n#: timeout = 10s\n");
    assert_status(test_set(client, "k", "old"), KETAMA_OK);
    ketama_item item;
    assert_status(ketama_client_gets(client, TEXT("k"), &item, NULL), KETAMA_OK);
    ketama_diag diag;
    assert_status(ketama_client_cas(client, TEXT("k"), test_keep(calloc(SIZE, 1)), SIZE, 0, 0,
                                    item.cas, &diag),
                  KETAMA_TOO_LARGE);
    assert_contains(diag.message, server->address);
    assert_status(ketama_client_cas(client, TEXT("k"), TEXT("no"), 0, 0, ~item.cas, NULL),
                  KETAMA_EXISTS);
    ketama_item_clear(&item);
    ck_assert_str_eq(test_get(client, "k"), "old");
}

TEST(a_server_that_freezes_before_sasl_is_a_timeout_for_any_command)
{
    test_server *server = start_sasl_server();
    test_write("secret", "ada:se:cret\n");
    ketama_client *client =
        open_on(server, "#: sasl-file = secret\n#: timeout = 100ms\n#: failure-limit = 9\n");
    test_freeze_server(server);
    ketama_item items[2];
    ketama_status results[2];
    assert_status(test_set(client, "k", "v"), KETAMA_TIMEOUT);
    assert_status(ketama_client_get_and_touch(client, TEXT("k"), 9, items, NULL), KETAMA_TIMEOUT);
    assert_status(ketama_client_get_many(client, (const char *[]){"a", "b"}, (size_t[]){1, 1}, 2,
                                         items, results, NULL),
                  KETAMA_TIMEOUT);
}

TEST(a_wrong_or_missing_password_is_an_error_and_no_miss)
{
    test_server *server = start_sasl_server();
    test_write("secret", "ada:wrong\n");
    assert_denied(open_on(server, "#: sasl-file = secret\n#: timeout = 10s\n"), "SASL");
    /* The server waits for the rest of what it takes for a binary request. */
    ck_assert_str_eq(test_get(open_on(server, "#: timeout = 100ms\n"), "k"), "[timed out]");
}

TEST(a_sasl_file_may_be_saved_as_on_windows)
{
    test_server *server = start_sasl_server();
    test_expect(0, "printf '\\r\\nada:se:cret\\r\\n' | iconv -t utf-16 >secret");
    ketama_client *client = open_on(server, "#: sasl-file = secret\n#: timeout = 10s\n");
    ck_assert_str_eq(test_get(client, "n"), TEST_MISS);
}
