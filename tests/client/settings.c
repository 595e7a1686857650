/* Client directives that cannot be obeyed are refused, with their line. */
#include "support/clients.h"
#include "support/files.h"

static const struct {
    const char *directives;
    unsigned line;
    const char *message;
} refusals[] = {
    {"#: timeout = 0ms\n", 1, "bad timeout \"0ms\": expected 1ms to 1h"},
    {"#: timeout = off\n", 1, "bad timeout"},
    {"#: max-connections = 0\n", 1, "bad max-connections"},
    {"#: retry-min = 2s\n#: retry-max = 1s\n", 2, "must be at least retry-min"},
    {"#: transport = udp\n", 1, "expected libmemcached or meta"},
    {"#: tls = yes\n#: transport = libmemcached\n", 2, "TLS needs the meta transport"},
    {"#: tls = no\n#: tls-ca-file = text\n", 2, "has no effect with tls = no"},
    {"#: tls-key-file = text\n", 1, "needs tls-cert-file"},
    {"#: tls-ca-file = absent\n", 1, "cannot open"},
    {"#: tls-ca-file = text\n", 0, "as the TLS CA file"},
    {"#: tls = yes\n#: sasl-file = text\n", 2, "SASL needs the libmemcached transport"},
    {"#: sasl-file = text\n", 1, "USER:PASSWORD"},
    {"#: replicas = 3\n", 1, "can hold keys; add servers, or lower replicas"},
    {"#: replicas = 2\n#: write-quorum = 3\n", 2, "more than replicas"},
    {"#: failover = any\n", 1, "expected next or off"},
    {"#: handoff-to = absent\n", 1, "cannot open"},
    {"#: handoff-to = pool.conf\n", 1, "a cycle"},
    {"#: handoff-to = other.conf\n#: handoff-from = other.conf\n", 2,
     "both handoff-from and handoff-to (line 1)"},
    {"#: handoff-to = other.conf\n#: transport = libmemcached\n", 2,
     "a handoff needs the meta transport"},
    {"#: route = a:\n", 1, "expected PREFIX FILE"},
    {"#: route = a: other.conf\n#: route = a: other.conf\n", 2, "already has a route"},
};

TEST_EACH(a_setting_that_cannot_be_obeyed_is_refused, KT_COUNT(refusals))
{
    test_write("text", "neither a certificate nor a password\n");
    test_write("other.conf", "c.invalid\n");
    test_write("pool.conf", test_format("%sa.invalid\nb.invalid\n", refusals[row].directives));
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(ketama_client_open(&client, "pool.conf", NULL, &diag), KETAMA_BAD_CONFIG);
    ck_assert_ptr_null(client);
    assert_contains(diag.message, refusals[row].message);
    assert_lacks(diag.message, "neither a certificate");
    ck_assert_uint_eq(diag.line, refusals[row].line);
}

TEST(a_null_path_as_from_an_unset_variable_is_refused)
{
    ketama_pool *pool = NULL;
    ketama_watch *watch = NULL;
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_load(&pool, NULL, NULL), KETAMA_BAD_ARGUMENT);
    assert_status(ketama_watch_open(&watch, NULL, NULL, NULL), KETAMA_BAD_ARGUMENT);
    assert_status(ketama_client_open(&client, NULL, NULL, &diag), KETAMA_BAD_ARGUMENT);
    assert_contains(diag.message, "path is NULL");
}

TEST(options_from_an_older_or_a_newer_program_are_understood)
{
    test_write("pool.conf", "a.invalid\n");
    struct {
        ketama_client_options known;
        void *later;
    } options = {{.size = sizeof options}, NULL};
    ketama_client *client = NULL;
    assert_status(ketama_client_open(&client, "pool.conf", &options.known, NULL), KETAMA_OK);
    ketama_client_close(client);
    options.later = &options;
    assert_status(ketama_client_open(&client, "pool.conf", &options.known, NULL),
                  KETAMA_BAD_ARGUMENT);
    options.known.size = sizeof(size_t);
    assert_status(ketama_client_open(&client, "pool.conf", &options.known, NULL), KETAMA_OK);
    ketama_client_close(client);
    options.known.size = 0;
    assert_status(ketama_client_open(&client, "pool.conf", &options.known, NULL),
                  KETAMA_BAD_ARGUMENT);
}
