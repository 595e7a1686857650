/* What counts as a password, and that no refusal of a pool file shows one. */
#include "base/buffer.h"
#include "base/secret.h"
#include "route/route_table.h"
#include "support/files.h"
#include "support/pools.h"

static const struct {
    const char *text, *shown;
} secrets[] = {
    {"memcached://u:pw@a.invalid:1", "memcached://u:***@a.invalid:1"},
    {"memcached://u:p@/:# w@a.invalid", "memcached://u:***@a.invalid"},
    {"memcached://u@b.invalid:pw@a.invalid", "memcached://u@b.invalid:***@a.invalid"},
    {"memcached://:pw@a.invalid", "memcached://:***@a.invalid"},
    {"memcached://token@a.invalid", "memcached://***@a.invalid"},
    {"memcached://u:cut-sho", "memcached://u:***"},
    {"u:pw@a.invalid", "u:***@a.invalid"},
    {"a.invalid:7:u:p w", "a.invalid:7:u:***"},
    {"server 127.0.0.1:7 u:pw;", "server 127.0.0.1:7 u:***"},
    {"[::1]:7 5 u:pw", "[::1]:7 5 u:***"},
    {"u:/pw@a.invalid", "u:***@a.invalid"},
    {"unix://u:pw@/run/m.sock", "unix://u:***@/run/m.sock"},
    {"u:pw@unix:/run/m@1.sock", "u:***@unix:/run/m@1.sock"},
    {"memcached://u:$ecret", "memcached://u:***"},
    {"u:p w@a.invalid", "u:***@a.invalid"},
    {"u:123 pw@a.invalid", "u:***@a.invalid"},
    {"tcp://a.invalid:1?weight=2&PassWord=p&w", "tcp://a.invalid:1?weight=2&PassWord=***"},
    {"#: x-password = p w", "#: x-password = ***"},
    {"  redis_auth: pw", "  redis_auth: ***"},
    {"{\"password\": \"pw\"}", "{\"password\": ***"},
    {"'pass' => 'pw'", "'pass' => ***"},
};

TEST(a_password_is_hidden_and_hiding_it_again_changes_nothing)
{
    for (size_t i = 0; i < KT_COUNT(secrets); i++) {
        ck_assert_str_eq(kt_shown(kt_span_of(secrets[i].text)), secrets[i].shown);
        ck_assert_str_eq(kt_shown(kt_span_of(secrets[i].shown)), secrets[i].shown);
    }
}

static const char *const innocents[] = {
    "a.conf:3: bad name \"x@y\"",
    "/srv/job@2/a.conf:3: cannot open /srv/job@2/b.conf: No such file",
    "127.0.0.1:11211 is already on line 2 of /srv/job@2/a.conf",
    "[::1]:11211 name=x@y",
    "a.invalid:11211 1G # ask ops@b.invalid",
    "tcp://[::1]:11211",
    "tcp://a.invalid:${PORT}",
    "unix:/run/memcached@1.sock",
    "a.invalid:1,unix:///run/m@1.sock:0,memcached:///run/m@2.sock",
    "tcp://a.invalid:1,tcp://b.invalid:2",
    "cannot open /etc/password: Permission denied",
    "auth:11211 is down",
    "a.conf:3: user:ada is no key",
    "user:42:cart:items",
    "a.invalid:7 b.invalid:7 unix:/run/m.sock",
    "127.0.0.1:7 failed: timed out",
    "bad address \"my-auth\": the port must be a number",
};

TEST(text_that_only_resembles_a_login_is_shown_whole)
{
    for (size_t i = 0; i < KT_COUNT(innocents); i++)
        ck_assert_str_eq(kt_shown(kt_span_of(innocents[i])), innocents[i]);
}

TEST(text_is_cut_only_after_its_password_is_hidden)
{
    char room[8];
    ck_assert_str_eq(kt_hide_passwords(kt_span_of("u:longer-than-the-room@a"), room, sizeof room),
                     "u:***@a");
    ck_assert_str_eq(kt_hide_passwords(kt_span_of("user:p@a.invalid"), room, sizeof room),
                     "user:**");
}

TEST(a_password_longer_than_the_search_is_hidden_to_its_end)
{
    ck_assert_str_eq(kt_shown(kt_span_of(test_format("u:x%020000d@a", 0))), "u:***");
}

/* Q and Z are in no message, so any that shows is of the password. */
static const char *made_up_password(uint64_t *seed)
{
    static const char *const pieces[] = {"Q", "Z7", "@", "/",      ":", "#",
                                         " ", "%",  "?", "\u00e9", "&"};
    kt_buffer password = {0};
    kt_buffer_printf(&password, "Q");
    for (uint32_t left = test_between(seed, 0, test_between(seed, 0, 1) ? 6 : 150); left > 0;
         left--)
        kt_buffer_printf(&password, "%s", pieces[test_between(seed, 0, KT_COUNT(pieces) - 1)]);
    kt_buffer_printf(&password, "Z");
    return test_keep(password.data);
}

static const struct {
    const char *before, *after;
    bool names_cause;
} lines[] = {
    {"memcached://u:", "@a.invalid:11211", true},
    {"memcacheds://u:", "@a.invalid 5", true},
    {"tcp://u:12", "@a.invalid", true},
    {"u:", "@a.invalid:11211", true},
    {"tcp://a.invalid:1?password=", "", true},
    {"a.invalid:1 5 password=", "", true},
    {"#: password = ", "", true},
    {"#: sasl_password: ", "", true},
    {"#: memcached://u:", "@a.invalid", true},
    {"#: dialect = memcached://u:", "@a.invalid", true},
    {"#: timeout = u:", "@a.invalid", true},
    {"#: hash-tag = u:", "@a.invalid", true},
    {"#: pin = u:", "@a.invalid", true},
    {"#: handoff-to = memcached://u:", "@a.invalid", true},
    {"#: route = s: memcached://u:", "@a.invalid", true},
    {"#: tls = yes\n#: sasl-file = u:", "", false},
    {"u:", "", true},
    {"u:2024!", "", true},
    {"u:2024:", "", true},
    {"u:2024 ", "", true},
    {"u:2024 5 ", "", true},
    {"u:$", "", true},
    {"first.last:2024!", "", true},
    {"a.invalid:11211 u:", "", true},
    {"a.invalid:11211 1 u:", "", true},
    {"a.invalid:11211 1 u:1=", "", true},
    {"a.invalid:11211:u:", "", true},
    {"a.invalid:11211,u:", "", true},
    {"127.0.0.1:7:u:", "", true},
    {"[::1]:7:u:", "", true},
    {"tcp://[::1]:7:1:u:", "", true},
    {"/run/m.sock u:", "", true},
};

TEST_EACH(no_refusal_of_a_file_shows_any_part_of_a_password, KT_COUNT(lines))
{
    uint64_t seed = row;
    for (size_t round = 0; round < 100; round++) {
        const char *line =
            test_format("%s%s%s", lines[row].before, made_up_password(&seed), lines[row].after);
        test_write("pool.conf", test_format("127.0.0.1:1\n%s\n", line));
        kt_route_table routes;
        ketama_diag diag;
        require(kt_route_table_load(&routes, "pool.conf", NULL, &diag) != KETAMA_OK, "%s loads",
                line);
        kt_route_table_clear(&routes);
        require(strpbrk(diag.message, "QZ") == NULL, "%s gives %s", line, diag.message);
        require(!lines[row].names_cause || strstr(diag.message, "sasl-file") != NULL, "%s gives %s",
                line, diag.message);
    }
}

static const struct {
    const char *line, *said, *unsaid;
} faults[] = {
    {"u:pw1234", "\"u:***\"", "1234"},
    {"u:123456", "\"u:***\"", "1234"},
    {"a.invalid:0", "\"a.invalid:0\": the port must be", "password"},
    {"cache:0", "\"cache:0\": the port must be", "password"},
    {"a.invalid:65536", "\"a.invalid:65536\": the port must be", "password"},
    {"localhost:112111", "\"localhost:112111\": the port must be", "password"},
    {"a.invalid:1121l", "\"a.invalid:1121l\": the port must be", "password"},
    {"u:98765", "\"u:***\"", "987"},
    {"first.last:123456", "\"first.last:***\"", "1234"},
    {"first.last:0!x", "\"first.last:***\"", "!x"},
    {"u:1234!", "\"u:***\"", "1234"},
    {"u:1234:abc", "\"u:***\"", "1234"},
    {"u:beef:cafe", "\"u:***\"", "cafe"},
    {"a.invalid:7 u:1234", "\"u:***\"", "1234"},
    {"a.invalid:7\u00a0600", "it has a no-break space", "600"},
    {"cache:11211 big", "bad weight \"big\"", "***"},
    {"cache:11211:1G", "bad weight \"1G\"", "***"},
    {"a.invalid:11211,b.invalid:11212", "\"a.invalid:11211,b.invalid:11212\"", "***"},
    {"127.0.0.1:7 127.0.0.2:7", "\"127.0.0.2:7\"", "***"},
    {"fe80::1:7", "\"fe80::1:7\"", "***"},
    {"[::1]:x", "\"[::1]:x\"", "***"},
    {"unix:/run/m@1.sock 1G", "bad weight \"1G\"", "***"},
    {"a.invalid:${PORT}", "\"a.invalid:${PORT}\": a variable is not expanded", "***"},
    {"tcp://${HOST}:${P}", "\"tcp://${HOST}:${P}\": a variable", "***"},
    {"a.invalid:$MEMCACHED_PORT 1", "\"a.invalid:$MEMCACHED_PORT\": a variable", "***"},
    {"a.invalid:{{ port }}", "\"a.invalid:{{\": a variable", "***"},
    {"a.invalid:${PORT} # ask ops@b.invalid", "\"a.invalid:${PORT}\": a variable", "***"},
    {"127.0.0.1:1 1G # was memcached://u:pw@a.invalid", "bad weight \"1G\"", "pw"},
    {"127.0.0.1:http # ask ops@b.invalid", "the port must be", "password"},
    {"a.invalid:http # ask ops@b.invalid", "the port must be", "http"},
    {"[::1]:7 1G # ask ops@b.invalid", "bad weight \"1G\"", "password"},
    {"#: dialet: dalli # ask ops@b.invalid", "did you mean \"dialect\"", "password"},
    {"#: timeout = 1:half # ask ops@b.invalid", "expected a number and a unit", "half"},
    {"#: namespace = app:users x # ask ops@b.invalid", "expected one word", "users"},
};

TEST_EACH(a_refusal_names_the_real_fault_and_hides_only_what_may_be_a_password, KT_COUNT(faults))
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, faults[row].line, strlen(faults[row].line), &diag),
                  KETAMA_BAD_CONFIG);
    assert_contains(diag.message, faults[row].said);
    assert_lacks(diag.message, faults[row].unsaid);
}
