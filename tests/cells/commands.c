/* The commands that contact no server, on files with cells. */
#include "cells.h"
#include "cli/reports.h"

static void write_files(const char *old, const char *new)
{
    cells_write_idle();
    test_write("ketama.conf", old);
    test_write("new.conf", new);
}

TEST(locate_follows_cells_in_bulk_and_explains_the_way)
{
    write_files("", "");
    kt_route_table routes = cells_load(THREE_CELLS "127.0.0.1:9 1\n");
    ketama_client *client = test_open_file("ketama.conf", NULL);
    const char *keys = "";
    const char *expected = "";
    for (size_t i = 0; i < 30; i++) {
        test_key key = cells_key(i, i);
        char owner[KETAMA_ADDRESS_SIZE];
        assert_status(ketama_client_locate(client, TEXT(key.text), owner, sizeof owner, NULL),
                      KETAMA_OK);
        keys = test_format("%s%s\n", keys, key.text);
        expected = test_format("%s%s\t%s\n", expected, key.text, owner);
    }
    test_write("keys", keys);
    ck_assert_str_eq(test_expect(0, "ketama locate <keys").out, expected);

    const char *file = cells_file_of(&routes, "x{acme}");
    assert_contains(test_expect(0, "ketama locate --explain 'x{acme}'").out,
                    test_format("\ntenant  acme\ncell    %s\n", file));
    json_t *answer = json_array_get(test_report(0, "ketama locate --json 'x{acme}'"), 0);
    ck_assert_str_eq(test_text_in(answer, "tenant"), "acme");
    ck_assert_str_eq(test_text_in(answer, "cell"), file);
    kt_route_table_clear(&routes);
}

TEST(check_lists_the_cells)
{
    write_files(CELL("a.conf") CELL("b.conf 3 name=eu"), "");
    assert_contains(test_expect(0, "ketama check --strict").out,
                    "b.conf name=eu, of weight 3: 75.00% of tenants");
    json_t *second = test_element(test_report(0, "ketama check --json"), "other_pools", 1);
    ck_assert_str_eq(test_text_in(second, "role"), "cell");
    ck_assert(test_json_number(json_object_get(second, "cell"), "share") == 0.75);
}

#define SERVERS "127.0.0.1:1 1\n127.0.0.1:2 1\n"

/* An empty warning stands for none. */
static const struct {
    const char *text, *inner, *warning;
} reviews[] = {
    {TWO_CELLS SERVERS, "", "3 dead-servers: "},
    {TWO_CELLS "#: unhashed-prefix = a:\n", "", "3 dead-placement: "},
    {TWO_CELLS "#: hash-tag = []\n", "", ""},
    {"#: read-repair = yes\n" SERVERS, "", "1 dead-read-repair: "},
    {"#: read-repair = no\n" SERVERS, "", ""},
    {"#: read-repair = yes\n#: replicas = 2\n" SERVERS, "", ""},
    {"#: read-repair = yes\n" TWO_CELLS, "", "1 dead-read-repair: "},
    {"#: read-repair = yes\n" CELL("in.conf"), "#: replicas = 2\n", ""},
    {"#: replicas = 2\n" CELL("in.conf"), "#: read-repair = yes\n", ""},
    {"#: read-repair = yes\n#: route = a in.conf\n" SERVERS, "#: replicas = 2\n",
     "1 dead-read-repair: "},
    {"#: near-cache = 64\n" SERVERS, "", "1 tiny-near-cache: "},
    {"#: near-cache-ttl = 2s\n" SERVERS, "", "1 dead-near-cache-ttl: "},
    {"#: near-cache-ttl = 2s\n#: route = a in.conf\n" SERVERS, "#: near-cache = 1MiB\n", ""},
    {"#: near-cache-ttl = 2s\n#: near-cache = 1MiB\n" TWO_CELLS, "", ""},
    {"#: replicas = 2\n" CELL("zones.conf"), "", "1 too-few-zones: "},
    {CELL("a.conf") CELL("in.conf"), "#: route = r: b.conf\n", ""},
    {CELL("in.conf") "#: route = r b.conf\n", "#: route = r: b.conf\n", "1 dead-route: "},
    {CELL("in.conf name=a.conf") CELL("b.conf") CELL("c.conf"), "#: route = {t0} b.conf\n",
     "1 dead-route: "},
    {CELL("a.conf") CELL("b.conf") CELL("in.conf name=c.conf"), "#: route = {t0} b.conf\n", ""},
    {"# cell = b.conf 2\n" CELL("a.conf"), "", "1 directive-like: "},
    {CELL("a.conf name=\"eu\""), "", "1 punctuation: "},
};

TEST_EACH(check_warns_once_of_a_line_that_does_nothing, KT_COUNT(reviews))
{
    write_files(reviews[row].text, "");
    test_write("in.conf", test_format("%s" SERVERS, reviews[row].inner));
    test_write("zones.conf", "#: algorithm = jump\n127.0.0.1:1 zone=a\n127.0.0.1:2 zone=a\n");
    json_t *report = test_report(0, "ketama check --json");
    const char *warnings = test_warnings_in(report);
    ck_assert_msg(kt_span_starts(kt_span_of(warnings), reviews[row].warning) &&
                      json_array_size(json_object_get(report, "warnings")) ==
                          (reviews[row].warning[0] != '\0'),
                  "%s", warnings);
}

TEST(diff_tells_of_the_tenants_that_move_and_keeps_its_limits)
{
    write_files(THREE_CELLS, THREE_CELLS CELL("d.conf"));
    const char *text = test_expect(0, "ketama diff ketama.conf new.conf --max-needless 0").out;
    assert_contains(text, "moved  25.00%");
    assert_contains(text, "\nd.conf       1      0%  25.00%  added\n");
    assert_contains(text, "\nCell b.conf (b.conf): no change\n");
    json_t *report = test_report(1, "ketama diff ketama.conf new.conf --json --max-moved 24%%");
    ck_assert_double_eq_tol(test_json_number(report, "moved"), 0.25, 1e-9);
    ck_assert_str_eq(test_text_in(test_element(report, "cells", 3), "change"), "added");
    assert_contains(test_expect(2, "ketama diff ketama.conf new.conf --svg").err,
                    "--svg cannot draw cells");
}

TEST(diff_reports_each_cell_and_its_routes_by_themselves)
{
    write_files(TWO_CELLS, CELL("a.conf") CELL("b2.conf name=b.conf"));
    test_write("b2.conf",
               test_format("#: route = r: c.conf\n%s127.0.0.1:23 5\n", test_read("b.conf").start));
    test_outcome result = test_expect(0, "ketama diff ketama.conf new.conf");
    assert_contains(result.out, "Cells (ketama.conf -> new.conf): no change\n");
    assert_contains(result.out, "Cell b.conf (b.conf -> b2.conf): changed\n");
    assert_contains(result.out, "Route r: in cell b.conf (b.conf -> c.conf): added\n");
    assert_lacks(result.out, "in cell a.conf");
    assert_contains(result.err, "cell \"b.conf\": add \"#: pin = 2/2\" to b2.conf");

    test_write("new.conf", CELL("a.conf") CELL("b2.conf"));
    assert_contains(test_expect(0, "ketama diff ketama.conf new.conf").err, "\"name=b.conf\"");
}

TEST(diff_counts_the_moves_of_a_respelled_cell_as_needless)
{
    write_files(TWO_CELLS, CELL("a.conf") CELL("./b.conf"));
    assert_contains(test_expect(1, "ketama diff ketama.conf new.conf --max-needless 0").out,
                    "needless  33.33%");
}

TEST(diff_sets_a_tenants_route_against_that_tenants_cell)
{
    write_files(THREE_CELLS, THREE_CELLS "#: route = {t0} d.conf\n");
    assert_contains(test_expect(0, "ketama diff ketama.conf new.conf").out,
                    "Route {t0} (c.conf -> d.conf): added\n");
    assert_contains(test_expect(0, "ketama diff new.conf ketama.conf").out,
                    "Route {t0} (d.conf -> c.conf): removed\n");
}

TEST(balance_shows_how_a_log_falls_on_the_cells)
{
    write_files("#: namespace = {x}\n#: namespace-hashed = yes\n" TWO_CELLS, "");
    kt_route_table routes = cells_load(test_read("ketama.conf").start);
    test_expect(0, "(seq 200; yes '{acme}:1' | head -800) >keys");
    json_t *report = test_report(0, "ketama balance --keys keys --json");
    json_t *busiest = json_object_get(report, "busiest");
    ck_assert_str_eq(test_text_in(busiest, "name"), cells_file_of(&routes, "acme"));
    ck_assert_double_eq_tol(test_json_number(busiest, "share"), 0.9, 0.03);
    assert_contains(test_expect(0, "ketama balance").out, "every cell has its expected share");
    kt_route_table_clear(&routes);
}

static const struct {
    const char *arguments;
    int status;
} refusals[] = {
    {"ring", 2},
    {"compare", 2},
    {"detect", 2},
    {"pin", 2},
    {"server add 127.0.0.1:8", 2},
    {"server remove 127.0.0.1:9", 2},
    {"server sync a.conf", 2},
    {"server sync a.conf --watch", 2},
    {"export twemproxy --force", 1},
};

TEST_EACH(a_command_for_one_list_of_servers_refuses_cells, KT_COUNT(refusals))
{
    write_files(TWO_CELLS "127.0.0.1:9 1\n", TWO_CELLS "127.0.0.1:9 1\n");
    test_outcome result = test_expect(refusals[row].status, "ketama %s", refusals[row].arguments);
    assert_contains(result.err, "ketama.conf:1: ");
    assert_contains(result.err, " cell");
    test_expect(0, "cmp ketama.conf new.conf");
}

TEST(a_draft_does_not_overwrite_a_cell)
{
    write_files(CELL("a.conf 2") CELL("b.conf 3 name=eu"), "");
    assert_contains(test_expect(2, "ketama handoff draft b.conf --force").err, "cell names b.conf");
}

TEST(a_draft_keeps_the_guard_in_step_with_its_cells)
{
    write_files("#: servers = 2\n" TWO_CELLS, "");
    test_expect(0, "ketama handoff draft more.conf cell=c.conf");
    ck_assert_str_eq(test_read("more.conf").start, "#: servers = 3\n" THREE_CELLS);
    test_expect(0, "ketama handoff draft fewer.conf cell= cell=a.conf");
    ck_assert_str_eq(test_read("fewer.conf").start, "#: servers = 1\n" CELL("a.conf"));
}
