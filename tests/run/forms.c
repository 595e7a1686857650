/* `ketama run --print`. */
#include "tree.h"

#include <stdlib.h>

/* It has each character that one of the forms must quote. */
#define ODD_NAME "a b'c\"d\\e$HOME%h`id`#;é"

static const char *enter_with_odd_file(void)
{
    const char *library = tree_enter();
    test_write(ODD_NAME, "127.0.0.1:1\n");
    ck_assert_int_eq(setenv("KETAMA_CONF", ODD_NAME, 1), 0);
    return library;
}

TEST(a_shell_gets_what_a_command_would)
{
    const char *library = enter_with_odd_file();
    ck_assert_str_eq(test_expect(0,
                                 "eval \"$(LD_PRELOAD=libm.so.6 ketama run --all --print shell)\""
                                 "&& printenv LD_PRELOAD KETAMA_ALL")
                         .out,
                     test_format("libm.so.6:%s\n%s\n", library, tree_path(ODD_NAME)));
}

TEST(dockers_options_are_words_for_a_shell)
{
    const char *library = enter_with_odd_file();
    ck_assert_str_eq(
        test_expect(0, "eval \"printf '<%%s>' $(ketama run --all --print docker)\"").out,
        test_format("<-e><LD_PRELOAD=%s><-e><KETAMA_ALL=%s>", library, tree_path(ODD_NAME)));
}

TEST(a_dockerfile_escapes_quotes_backslashes_and_dollars)
{
    const char *library = enter_with_odd_file();
    ck_assert_str_eq(test_expect(0, "ketama run --all --print dockerfile").out,
                     test_format("ENV LD_PRELOAD=\"%s\"\nENV KETAMA_ALL=\"%s\"\n", library,
                                 tree_path("a b'c\\\"d\\\\e\\$HOME%h`id`#;é")));
}

TEST(a_unit_escapes_quotes_backslashes_and_specifiers)
{
    const char *library = enter_with_odd_file();
    const char *unit =
        test_format("[Service]\nEnvironment=\"LD_PRELOAD=%s\"\nEnvironment=\"KETAMA_ALL=%s\"\n",
                    library, tree_path("a b'c\\\"d\\\\e$HOME%%h`id`#;é"));
    ck_assert_str_eq(test_expect(0, "ketama run --all --print systemd").out, unit);
    ck_assert_str_eq(test_expect(0, "ketama run --all --print php-fpm | grep -v '^#'").out, unit);
}

TEST(a_form_for_another_process_takes_nothing_from_this_ones_environment)
{
    const char *library = tree_enter();
    ck_assert_str_eq(
        test_expect(0, "LD_PRELOAD=libm.so.6 KETAMA_ALL=absent ketama run --print systemd").out,
        test_format("[Service]\nEnvironment=\"LD_PRELOAD=%s\"\n", library));
}

TEST(json_has_the_values_unquoted_and_the_text)
{
    const char *library = enter_with_odd_file();
    json_t *expected = json_pack("{s{ss ss} ss}", "environment", "LD_PRELOAD", library,
                                 "KETAMA_ALL", tree_path(ODD_NAME), "text",
                                 test_expect(0, "ketama run --all --print docker").out);
    const char *printed = test_expect(0, "ketama run --all --print docker --json").out;
    require(json_equal(test_json(printed), expected), "not as expected:\n%s", printed);
    json_decref(expected);
}

TEST(a_path_that_no_line_can_hold_is_not_printed_but_still_runs)
{
    static const char *const names[] = {"a\nExecStart=b", "latin-\xe9"};
    tree_enter();
    for (size_t i = 0; i < KT_COUNT(names); i++) {
        test_write(names[i], "127.0.0.1:1\n");
        test_outcome result = test_expect(2, "ketama run --all -c '%s' --print systemd", names[i]);
        ck_assert_str_eq(result.out, "");
        assert_contains(result.err, "cannot print KETAMA_ALL=");
        ck_assert_str_eq(
            test_expect(0, "ketama run --all -c '%s' printenv KETAMA_ALL", names[i]).out,
            test_format("%s\n", tree_path(names[i])));
    }
}
