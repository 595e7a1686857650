/* PHP and Python with several handles in one process, and with a file that does not load. */
#include "sites.h"

#include "live/scene.h"

enum { SERVERS = 2, KEYS_LEFT = 20 };

static const char *const scripts[] = {
    "php \"$TEST_SOURCE_DIR\"/tests/applications/handles.php",
    "/usr/bin/python3 \"$TEST_SOURCE_DIR\"/tests/applications/handles.py",
};

/* The lines of the output that begin so. */
static const char *lines_of(const char *output, const char *beginning)
{
    const char *lines = "";
    kt_span line;
    for (kt_span rest = kt_span_of(output); kt_span_split(rest, '\n', &line, &rest);) {
        if (kt_span_starts(line, beginning))
            lines = test_format("%s%.*s\n", lines, (int)line.length, line.start);
    }
    return lines;
}

/* What the first server holds. That is then flushed, as is the other. */
static const char *take_holdings(const test_fleet *fleet)
{
    const char *request = "get";
    for (size_t i = 1; i <= KEYS_LEFT; i++)
        request = test_format("%s key%zu", request, i);
    const char *held = test_ask(fleet->servers[0], test_format("%s\r\n", request));
    for (size_t i = 0; i < fleet->count; i++)
        test_ask(fleet->servers[i], "flush_all\r\n");
    return held;
}

TEST_EACH(handles_beside_a_routed_one_are_as_with_the_stock_library, KT_COUNT(scripts))
{
    test_fleet own = test_start_fleet(SERVERS);
    test_fleet pool = test_start_fleet(SERVERS);
    site_write_pool("ketama.conf", "", test_server_lines(&pool, 0, SERVERS, 0));
    const char *command =
        test_format("%s %s %s", scripts[row], site_list(&own), site_path("ketama.conf"));

    const char *stock = test_expect(0, "%s", command).out;
    const char *stock_holdings = take_holdings(&own);
    assert_contains(stock, "0 get ");
    assert_lacks(lines_of(stock, "0 "), "cannot connect");
    ck_assert_uint_eq(scene_items(&pool), 0);

    test_outcome ours = test_expect(0, "ketama run -- %s", command);
    ck_assert_str_eq(lines_of(ours.out, "0 "), lines_of(stock, "0 "));
    ck_assert_str_eq(take_holdings(&own), stock_holdings);
    ck_assert_str_eq(ours.err, "");
    ck_assert_uint_eq(scene_items(&pool), KEYS_LEFT);
    ck_assert_str_eq(lines_of(ours.out, "1 get ") + 1, lines_of(stock, "0 get ") + 1);
    assert_contains(lines_of(ours.out, "1 "), test_format("%u", pool.servers[1]->port));
}

static const struct {
    const char *text; /* NULL for no file */
    const char *cause;
} bad_files[] = {
    {NULL, "ketama.conf: No such file"},
    {"127.0.0.1:1\n127.0.0.1:99999\n", "ketama.conf:2:"},
};

static void assert_fails_and_logs_once(test_outcome result, const char *cause)
{
    static const char *const calls[] = {"0 set ", "0 get ", "1 get "};
    for (size_t i = 0; i < KT_COUNT(calls); i++) {
        assert_contains(lines_of(result.out, calls[i]), "cannot connect: ");
        assert_contains(lines_of(result.out, calls[i]), cause);
    }
    ck_assert_str_eq(lines_of(result.err, "ketama: "), result.err);
    assert_contains(result.err, cause);
    ck_assert_str_eq(strchr(result.err, '\n'), "\n");
}

/* `ketama run --all` would refuse the file, but a unit's environment has no such check. */
TEST_EACH(a_bad_file_is_an_error_to_read_and_is_logged_once,
          KT_COUNT(scripts) * KT_COUNT(bad_files))
{
    const char *script = scripts[row / KT_COUNT(bad_files)];
    const char *text = bad_files[row % KT_COUNT(bad_files)].text;
    const char *cause = bad_files[row % KT_COUNT(bad_files)].cause;
    const char *path = site_path("ketama.conf");
    if (text != NULL)
        test_write(path, text);
    assert_fails_and_logs_once(test_expect(0, "ketama run -- %s %s %s", script, path, path), cause);

    const test_server *listed = test_start_server("");
    assert_fails_and_logs_once(test_expect(0, "ketama run -- env KETAMA_ALL=%s %s %s %s", path,
                                           script, listed->address, listed->address),
                               cause);
    ck_assert_uint_eq(test_stat(listed, "cmd_set"), 0);
}

/* As in a shell or a container that has the variables. The tool's own handles are not routed. */
TEST_EACH(the_tool_keeps_to_its_own_file_under_all, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    site_write_pool("all.conf", "", fleet.servers[0]->address);
    site_write_pool("own.conf", test_transports[row], fleet.servers[1]->address);
    test_expect(0, "ketama run --all -c all.conf -- ketama set -c own.conf key value");
    ck_assert_pstr_eq(test_peek(fleet.servers[1], "key"), "value");
    ck_assert_pstr_eq(test_peek(fleet.servers[0], "key"), NULL);
}
