/* No message of import shows any part of a password, whichever format it takes the input for. */
#include "examples.h"

#include "support/command.h"
#include "support/files.h"

/* Each piece has "qx" in it, and nothing else in a message does. */
static const char *const passwords[] = {"qx1,qx2;qx3 qx4", "qx@qx/qx:qx?qx=qx",
                                        "1234,qx #qx'qx\"qx|qx"};

static const struct {
    const char *before;
    const char *after;
} inputs[] = {
    {"a.invalid:7,memcached://ada:", "@b.invalid:7\n"},
    {"ada:", "@a.invalid"},
    {"tcp://a.invalid:7?weight=2&password=", "\n"},
    {"MEMCACHE_SERVERS=memcached://ada:", "@a.invalid\n"},
    {"MEMCACHIER_PASSWORD=", "\nMEMCACHIER_SERVERS=a.invalid:7\n"},
    {"session.save_path = \"tcp://ada:", "@a.invalid:7\"\n"},
    {"memcached.sess_sasl_password = ", "\nsession.save_path = a.invalid:7\n"},
    {"CACHES = {'default': {\n'LOCATION': 'ada:", "@a.invalid:7'}}\n"},
    {"'OPTIONS': {'password': '", "'},\n'LOCATION': 'a.invalid:7'\n"},
    {"upstream a { hash $uri; server ada:", "@a.invalid:7; }\n"},
    {"p:\n  redis_auth ", "\n  servers:\n   - a.invalid:7:1\n"},
    {"p:\n  servers:\n   - ada:", "@a.invalid:7:1\n"},
    {"--DISTRIBUTION=consistent --SERVER=ada:", "@a.invalid\n"},
};

TEST_EACH(no_part_of_a_password_is_shown, KT_COUNT(inputs))
{
    for (size_t i = 0; i < KT_COUNT(passwords); i++) {
        test_write("input",
                   test_format("%s%s%s", inputs[row].before, passwords[i], inputs[row].after));
        const char *said =
            test_run("for from in '' '--from twemproxy' '--from php-session' '--from list'; do "
                     "ketama import input $from --dialect dalli; done 2>&1")
                .out;
        assert_contains(said, "ketama: input");
        assert_lacks(said, "qx");
    }
}

static const example refusals[] = {
    {"", "memcached://ada:lovelace@a.invalid:11211", "add \"#: sasl-file = FILE\""},
    {"", "\n'LOCATION': ['ada:love' 'lace@a.invalid']",
     "input:2: this line has a user name or password"},
};

TEST_EACH(a_password_is_named_as_the_cause, KT_COUNT(refusals))
{
    assert_refuses(&refusals[row]);
}

static const example remarks[] = {
    {"", "p:\n  servers:\n   - a.invalid:7:1 u:pw@b\n",
     "input:3: this server's name seems to contain a password"},
    {"--dialect dalli", "MEMCACHIER_PASSWORD=x\nMEMCACHIER_SERVERS=a.invalid", "sasl-file"},
    {"", "memcached.sess_sasl_password = x\nsession.save_path = a.invalid", "sasl-file"},
    {"", "'BACKEND': 'a.PyLibMCCache', 'LOCATION': 'a.invalid', 'OPTIONS': {'password': secret()}",
     "sasl-file"},
    {"", "'BACKEND': 'a.PyLibMCCache', 'LOCATION': 'a.invalid', 'OPTIONS': {'PASSWORD': 'x'}",
     "sasl-file"},
    {"", "'BACKEND': 'a.PyLibMCCache', 'LOCATION': 'a.invalid', 'PASSWORD': 'x'", "sasl-file"},
    {"--dialect uhashring",
     "'BACKEND': 'a.Other', 'LOCATION': 'a.invalid', 'OPTIONS': {'password': 'x'}", "sasl-file"},
};

TEST_EACH(a_password_beside_the_servers_is_left_out_with_a_warning, KT_COUNT(remarks))
{
    assert_remarks(&remarks[row]);
}
