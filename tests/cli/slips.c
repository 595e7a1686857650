/* Lines that load, but do not mean what they seem to. */
#include "cli/reports.h"
#include "support/files.h"

#define A "127.0.0.1:11211"
#define B "127.0.0.2:11211"
#define TWO A "\n" B "\n"

/* Its client takes names and sockets, so that no other warning comes up. */
static const char *warnings_of(const char *lines)
{
    test_write("ketama.conf", test_format("#: dialect = twemproxy\n%s", lines));
    test_write("other.conf", "#: dialect = twemproxy\n" TWO);
    return test_warnings_in(test_report(0, "ketama check --json"));
}

static const struct {
    const char *lines, *warning;
} slips[] = {
    {"#: namespace = \"app:\"\n" TWO, "2 punctuation: the namespace is \"app:\" with the \" in it"},
    {"#: namespace = 'app:'\n" TWO, "2 punctuation"},
    {"#: namespace = \u00abapp\u00bb\n" TWO, "2 punctuation"},
    {"#: namespace = app:;\n" TWO, "with the ; in it"},
    {"#: namespace = ${APP}:\n" TWO, "with the ${ in it"},
    {"#: namespace = $APP\n" TWO, "with the $ in it"},
    {"#: namespace = app:#ours\n" TWO, "with the :# in it"},
    {A " zone=a#east\n", "2 punctuation: the zone is a#east with the # in it"},
    {A " name=u:pw@b\n", "2 password: the name seems"},
    {"## hash: md5\n" TWO, "2 directive-like"},
    {"#: route = \"s:\" other.conf\n" TWO, "2 punctuation: the route's prefix is \"s:\""},
    {"#: route = s:* other.conf\n" TWO, "2 literal-prefix"},
    {"#: unhashed-prefix = \"s:\"\n" TWO, "2 literal-prefix"},
    {"#: unhashed-prefix = s:,\n" TWO, "2 punctuation"},
    {"#: tls-ca-file = \"my ca.pem\"\n" TWO, "2 punctuation: the tls-ca-file is"},
    {"#: tls-ca-file = ca.pem ; ours\n" TWO, "with the ; in it"},
    {"#: tls-server-name = `a.invalid`\n" TWO, "2 punctuation"},
    {A " name=\"a\" zone='b'\n", "the name is \"a\" with the \" in it, and the zone is 'b'"},
    {A " zone=a\n" B " zone=a,\n", "3 punctuation: the zone is a, with the , in it"},
    {A " name=a,zone=b\n", "2 punctuation"},
    {A " name==a\n", "2 punctuation"},
    {"/run/a.sock,\n", "2 punctuation: the socket's path"},
    {"#: sasl-file = user:pw\n" TWO, "2 password"},
    {"127.0.0.1 11212\n", "2 port-as-weight: 11212 is read as the weight of " A},
    {"[::1] 21211\n", "write [::1]:21211 if it is the port"},
    {"127.0.0.1 7000\n127.0.0.2 7001\n", "3 port-as-weight"},
    {"/run/a.sock:2\n", "2 socket-suffix"},
    {"unix:///run/a.sock:0\n", "2 socket-suffix"},
    {"Servers\na.invalid\nb.invalid\n", "2 heading: \"Servers\" is read as a host"},
    {"a.invalid\nstaging\nb.invalid\n", "3 heading"},
    {"Rack 1\nalpha\n", "2 heading"},
    {"alpha\nEND\n", "3 heading"},
    {"# hash: md5\n" TWO, "2 directive-like: this comment looks like a directive, but is ignored; "
                          "to make it one, start a line with \"#: hash =\""},
    {"# Hash_Tag = {}\n" TWO, "\"#: hash-tag =\""},
    {"# timeout: 250ms\n" TWO, "2 directive-like"},
    {"# replicas 2\n" TWO, "2 directive-like"},
    {"#; namespace = app:\n" TWO, "2 directive-like"},
    {"# route: s: other.conf\n" TWO, "2 directive-like"},
    {A " #: timeout: 1s\n", "2 directive-like"},
};

TEST_EACH(a_slip_gets_exactly_its_warning, KT_COUNT(slips))
{
    const char *warnings = warnings_of(slips[row].lines);
    assert_contains(warnings, slips[row].warning);
    ck_assert_str_eq(strchr(warnings, '\n'), "\n");
}

static const char *const innocents[] = {
    "127.0.0.1 1024\n127.0.0.2 16384\n127.0.0.3 11264\n127.0.0.4 12000\n127.0.0.5 13107\n"
    "127.0.0.6 13107\n127.0.0.7 weight=11211\n127.0.0.8:11211 11211\n",
    "# Servers:\n# servers: 2\n# timeout: raised after the outage\n# label: production\n"
    "# hash: 9f3a\n# dialect: twemproxy\n# namespace changes\n# route: see the wiki\n"
    "# pin: none\n# #: timeout: 1s\n# tls-ca-file: later.\n# replicas are off\n#:x-a: b\n" TWO,
    "#: namespace = {app}:\n#: hash-tag = \"\"\n#: route = it's: other.conf\n"
    "#: tls-ca-file = my certs/ca (2).pem\n#: tls-server-name = a.invalid.\n" TWO,
    A " name=[::1] zone=eu-west.1\n/run/a:1.sock name=/run/a.sock:\n" B " name=caf\u00e9\n",
    "alpha\nbeta\ngamma.invalid\ncache1\nb.invalid\nmemcached\nc.invalid\nservers:11211\n",
    "localhost\n" B "\n",
    "server\n",
    "##: hash = md5\n" A " zone=a #east\n" B " name=cache#1\n127.0.0.3 2#big\n",
    "Alpha\nBeta\n",
};

TEST_EACH(a_good_file_gets_no_warning, KT_COUNT(innocents))
{
    ck_assert_str_eq(warnings_of(innocents[row]), "");
}

TEST(a_heading_under_another_is_one_too)
{
    const char *warnings = warnings_of("Production\nEast\n" TWO);
    assert_contains(warnings, "2 heading");
    assert_contains(warnings, "3 heading");
}

TEST(a_comment_that_names_a_dialect_fails_a_strict_check)
{
    test_write("ketama.conf", "# dialect: dalli\n" A " 1\n");
    assert_contains(test_expect(1, "ketama check --strict").out, "line 1  directive-like");
}

TEST(the_original_library_would_hash_a_scheme)
{
    test_write("ketama.conf", "tcp://127.0.0.1:1 1\n");
    assert_contains(test_warnings_in(test_report(0, "ketama check --json")),
                    "1 misread: the original libketama hashes the URL's scheme");
}

TEST(an_edit_warns_of_the_slips_that_were_there_already_in_any_file)
{
    test_write("other.conf", "#: dialect = dalli\n/run/a.sock:2\n");
    test_write("ketama.conf", "#: namespace = \"app:\"\n#: route = s: other.conf\n" TWO);
    static const char *const edits[] = {"pin",
                                        "server add 127.0.0.3:1",
                                        "server weight " A " 2",
                                        "server replace " A " 127.0.0.4:1",
                                        "server remove " B,
                                        "handoff draft new.conf"};
    for (size_t i = 0; i < KT_COUNT(edits); i++) {
        const char *remarks = test_expect(0, "ketama %s", edits[i]).err;
        assert_contains(remarks, ".conf:1: the namespace is \"app:\"");
        assert_contains(remarks, "warning: other.conf:2: the socket's path");
    }
}

TEST(an_edit_warns_of_a_slip_in_its_operands)
{
    test_write("ketama.conf", "#: dialect = dalli\n" A " 11000\n");
    assert_contains(test_warnings_in(test_report(0, "ketama server add 127.0.0.2 11212 --json")),
                    "port-as-weight");
}
