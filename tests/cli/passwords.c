/* No command prints a password, wherever it was given one. */
#include "support/command.h"
#include "support/files.h"

/* Longer than any message quotes, and with all that could be taken for its end. */
#define PASSWORD "QZ@/:#QZ-0123456789-0123456789-0123456789-0123456789-0123456789-QZ"
#define URL "memcached://u:" PASSWORD "@a.invalid:11211"
#define LOGIN "u:" PASSWORD "@a.invalid"

static const char *all_output(const char *arguments)
{
    const char *output = test_run("ketama %s 2>&1", arguments).out;
    require(output[0] != '\0' && strstr(output, "QZ") == NULL, "%s gives %s", arguments, output);
    return output;
}

static const struct {
    const char *arguments;
    bool names_cause;
} commands[] = {
    {"server add " URL, true},
    {"server add 'memcached://u:QZ QZ@a.invalid'", true},
    {"server add " LOGIN, true},
    {"server add 'tcp://a.invalid?password=QZ'", true},
    {"server add a.invalid:7 u:QZ", true},
    {"server add 'a.invalid:7 1 u:QZ'", true},
    {"server add 127.0.0.2:7:u:QZ", true},
    {"server add u:2024:QZ", true},
    {"server remove 'u:2024!QZ'", true},
    {"server replace 127.0.0.1:1 " URL, true},
    {"server remove " URL, true},
    {"server weight " LOGIN " 2", true},
    {"server weight 127.0.0.1:1 " URL, false},
    {"check -c " URL, true},
    {"check " LOGIN, false},
    {"get k -c " URL, true},
    {"diff ketama.conf " URL, true},
    {"handoff draft new.conf " URL, false},
    {"handoff draft new.conf password=QZ", true},
    {"handoff draft new.conf sasl-file=u:QZ", true},
    {"check --password=QZ", false},
    {"check --server=" URL, false},
    {"check --sasl=u:QZ", false},
    {"pin " LOGIN, false},
    {"server " LOGIN, false},
    {URL, false},
    {"proxy --listen " URL, true},
    {"proxy --listen " LOGIN, false},
    {"status --proxy " URL, true},
    {"check login", false},
};

TEST_EACH(an_operand_with_a_password_is_refused_without_it, KT_COUNT(commands))
{
    test_write("ketama.conf", "127.0.0.1:1 1\n127.0.0.1:2 1\n");
    test_write("login", "user:QZ-pass\n");
    const char *output = all_output(commands[row].arguments);
    if (commands[row].names_cause)
        assert_contains(output, "sasl-file");
    ck_assert_str_eq(test_read("ketama.conf").start, "127.0.0.1:1 1\n127.0.0.1:2 1\n");
}

static const char *const imports[][2] = {
    {"list", "a.invalid:7:u:QZ"},
    {"list", "u:2024!QZ"},
    {"twemproxy", "p:\n  servers:\n   - 127.0.0.1:7:u:QZ\n"},
    {"nginx", "upstream a { hash $uri consistent; server 127.0.0.1:7 u:QZ; }"},
    {"libmemcached", "--SERVER=127.0.0.1:7 u:QZ"},
};

TEST_EACH(a_login_after_an_imported_server_is_refused_without_it, KT_COUNT(imports))
{
    test_write("input", imports[row][1]);
    assert_contains(all_output(test_format("import input --from %s", imports[row][0])),
                    "sasl-file");
}

TEST(a_socket_with_an_at_sign_survives_export_and_import)
{
    test_write("ketama.conf", "#: dialect = memcached-fast\n/run/memcached@1.sock 1\n");
    assert_contains(test_expect(0, "ketama export nginx | ketama import").out,
                    "\n/run/memcached@1.sock\t1\n");
}

TEST(a_file_that_loads_with_a_password_in_a_value_is_reported_without_it)
{
    test_write("old.conf", "127.0.0.1:1 1\n");
    test_write("ketama.conf", "#: namespace = " URL "\n#: sasl-file = u:QZ\n# : " URL "=\n"
                              "127.0.0.1:1 1 name=" URL " zone=" URL "\n127.0.0.1:2 1\n");
    static const char *const reports[] = {"check",
                                          "diff old.conf ketama.conf",
                                          "locate --explain k",
                                          "balance",
                                          "server add 127.0.0.1:3 --dry-run",
                                          "server replace 127.0.0.1:1 127.0.0.1:3 --dry-run"};
    for (size_t i = 0; i < KT_COUNT(reports); i++) {
        all_output(reports[i]);
        all_output(test_format("%s --json", reports[i]));
    }
    all_output("ring --svg");
    all_output("diff --svg old.conf ketama.conf");
    assert_contains(all_output("check"), "the name seems to hold a login");
}

TEST(a_key_that_looks_like_a_login_is_printed_whole)
{
    static const char *const keys[] = {"user:ada@a.invalid",
                                       "page:http://a.invalid:80/@ada?pass=1"};
    test_write("ketama.conf", "127.0.0.1:1 1\n");
    for (size_t i = 0; i < KT_COUNT(keys); i++) {
        assert_contains(test_expect(0, "ketama locate '%s'", keys[i]).out, keys[i]);
        assert_contains(test_expect(0, "ketama locate --json '%s'", keys[i]).out, keys[i]);
        assert_contains(test_expect(0, "ketama locate --explain '%s'", keys[i]).out, keys[i]);
    }
}
