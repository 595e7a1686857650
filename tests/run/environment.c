/* What the command finds in LD_PRELOAD and KETAMA_ALL. */
#include "tree.h"

#include <unistd.h>

#define POOL "127.0.0.1:1\n"

/* `words` start a command, which is to print the variable. */
static test_outcome assert_gives(const char *words, const char *variable, const char *value)
{
    test_outcome result = test_expect(0, "%s printenv %s", words, variable);
    ck_assert_str_eq(result.out, test_format("%s\n", value));
    return result;
}

TEST(the_library_is_loaded_and_nothing_else_changes)
{
    const char *library = tree_enter();
    assert_contains(test_expect(0, "ketama run -- cat /proc/self/maps").out, "/libmemcached.so");
    ck_assert_str_eq(test_expect(0, "ketama run -- env").out,
                     test_expect(0, "env LD_PRELOAD=%s env", library).out);
}

TEST(other_preloads_stay_in_front_and_ours_is_there_once)
{
    const char *library = tree_enter();
    test_outcome result =
        assert_gives("LD_PRELOAD=' libm.so.6: libz.so.1' ketama run -- ketama run --", "LD_PRELOAD",
                     test_format("libm.so.6:libz.so.1:%s", library));
    ck_assert_str_eq(result.err, "");
    assert_gives("LD_PRELOAD= ketama run --", "LD_PRELOAD", library);
}

TEST(long_paths_stay_whole)
{
    const char *root = test_format("%0250d", 0);
    const char *tool = tree_plant_tool(test_format("%s/tools/ketama", root));
    const char *library = tree_plant_library(test_format("%s/lib/stand-in", root));
    const char *other = tree_path(test_format("%s/libother.so", root));
    test_expect(0, "ln -s %s %s", tree_enter(), other);
    assert_gives(test_format("LD_PRELOAD=%s %s run --", other, tool), "LD_PRELOAD",
                 test_format("%s:%s", other, library));
}

TEST(another_libmemcached_gives_way_with_a_warning)
{
    const char *library = tree_enter();
    const char *other = tree_plant_library("other");
    test_outcome result = assert_gives(test_format("LD_PRELOAD=%s:libm.so.6 ketama run --", other),
                                       "LD_PRELOAD", test_format("libm.so.6:%s", library));
    assert_contains(result.err, test_format("replaces %s", other));
}

TEST(the_file_is_named_from_the_root_and_through_the_links_that_led_to_it)
{
    tree_enter();
    test_expect(0, "mkdir release-1 && ln -s release-1 current && ln -s v1 current/ketama.conf");
    test_write("current/v1", POOL);
    const char *const ways[] = {
        "ketama run --all -c current/ketama.conf --",
        "ketama -c ./current/ketama.conf run --all --",
        "cd current && ketama run --all --",
        "KETAMA_CONF=current/ketama.conf ketama run --all --",
        "PWD=. ketama run --all -c current/ketama.conf --",
        test_format("cd / && ketama run --all -c %s --", tree_path("current/ketama.conf") + 1),
        test_format("ketama run --all -c %s --", tree_path("current/ketama.conf")),
    };
    for (size_t i = 0; i < KT_COUNT(ways); i++)
        assert_gives(ways[i], "KETAMA_ALL", tree_path("current/ketama.conf"));
}

static const struct {
    const char *setup, *cause;
} bad_files[] = {
    {"true", "pool.conf: No such file"},
    {"echo 127.0.0.1:99999 >pool.conf", "pool.conf:1:"},
    {"printf '#: handoff-to = absent.conf\\n127.0.0.1:1\\n' >pool.conf", "absent.conf"},
    {"mkfifo pool.conf", "not a regular file"},
};

TEST_EACH(a_bad_file_starts_nothing, KT_COUNT(bad_files))
{
    tree_enter();
    test_expect(0, "%s", bad_files[row].setup);
    assert_contains(test_expect(2, "ketama run --all -c pool.conf -- touch ran").err,
                    bad_files[row].cause);
    assert_contains(test_expect(2, "KETAMA_ALL=pool.conf ketama run -- touch ran").err,
                    bad_files[row].cause);
    ck_assert_int_ne(access("ran", F_OK), 0);
}

TEST(checks_warnings_come_before_the_command)
{
    tree_enter();
    test_write("ketama.conf", "#: handoff-to = new.conf\n127.0.0.1:1 1000000\n127.0.0.1:2 1\n");
    test_write("new.conf", "127.0.0.1:1 1000000\n127.0.0.1:3 1\n");
    const json_t *warnings =
        json_object_get(test_json(test_expect(0, "ketama check --json").out), "warnings");
    const char *expected = "";
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const json_t *warning = json_array_get(warnings, i);
        expected = test_format("%swarning: %s:%.0f: %s\n", expected,
                               json_string_value(json_object_get(warning, "file")),
                               test_json_number(warning, "line"),
                               json_string_value(json_object_get(warning, "message")));
    }
    assert_contains(expected, "new.conf:2");
    test_outcome result = test_expect(0, "ketama run --all -- sh -c 'echo ran >&2'");
    ck_assert_str_eq(result.err, test_format("%sran\n", expected));
    ck_assert_str_eq(result.out, "");
}

TEST(an_inherited_file_stays_unless_it_is_empty_or_another_is_given)
{
    tree_enter();
    test_write("outer.conf", POOL);
    test_write("inner.conf", POOL);
    test_outcome result =
        assert_gives("KETAMA_ALL=outer.conf ketama run --", "KETAMA_ALL", tree_path("outer.conf"));
    assert_contains(result.err, "uses outer.conf for all its memcached servers");
    assert_gives("KETAMA_ALL=absent.conf ketama run --all -c inner.conf --", "KETAMA_ALL",
                 tree_path("inner.conf"));
    test_expect(1, "KETAMA_ALL= ketama run -- printenv KETAMA_ALL");
}
