/* Cells on real servers. */
#include "cells.h"
#include "cli/reports.h"
#include "stand-in/program.h"
#include "support/etcd.h"
#include "support/proxy.h"

#include <signal.h>

enum { CELLS = 3, CELL_SIZE = 2, TENANTS = 30, ITEMS = 4, KEYS = TENANTS * ITEMS };

#define ANNOUNCE "#: reload-interval = 100ms\n#: announce = yes\n"
#define SEEN PATIENT ANNOUNCE
#define AWAIT "for i in $(seq 300); do %s && exit; sleep 0.1; done; exit 1"

/* Writes a.conf, b.conf and c.conf, and ketama.conf with `text`. */
static test_fleet start_cells(const char *text)
{
    test_fleet fleet = {.count = CELLS * CELL_SIZE};
    /* Each list of keys walks the whole hash table, so a small one saves time. */
    for (size_t i = 0; i < fleet.count; i++)
        fleet.servers[i] = test_start_server("-o hashpower=13");
    for (size_t i = 0; i < CELLS; i++)
        test_write(test_format("%c.conf", (int)('a' + i)),
                   test_server_lines(&fleet, i * CELL_SIZE, (i + 1) * CELL_SIZE, 0));
    test_write("ketama.conf", text);
    return fleet;
}

static test_key key_at(size_t number)
{
    return cells_key(number / ITEMS, number % ITEMS);
}

static void fill(ketama_client *client, const char *value)
{
    for (size_t i = 0; i < KEYS; i++)
        assert_status(test_set(client, key_at(i).text, value), KETAMA_OK);
}

static void assert_all_are(ketama_client *client, const char *value)
{
    for (size_t i = 0; i < KEYS; i++)
        ck_assert_str_eq(test_get(client, key_at(i).text), value);
}

/* A client that stays at the file as it is now, and leaves no note. */
static ketama_client *snapshot(const char *name)
{
    test_expect(0, "sed /announce/d ketama.conf >%s", name);
    return test_open_file(name, NULL);
}

TEST_EACH(an_outage_fails_only_the_tenants_of_its_cell, TEST_TRANSPORTS)
{
    test_fleet fleet = start_cells("");
    test_server *unused = test_start_server("");
    kt_route_table routes = cells_load(test_format("#: timeout = 20s\n%s" THREE_CELLS "%s\n",
                                                   test_transports[row], unused->address));
    ketama_client *client = test_open_file("ketama.conf", NULL);
    fill(client, "v");
    ck_assert_uint_eq(scene_items(&fleet), KEYS);
    ck_assert_uint_eq(test_stat(unused, "total_items"), 0);
    test_kill_server(unused);
    assert_contains(test_expect(0, "ketama status").out, "b.conf: cell with 33.33% of tenants\n");

    test_kill_server(fleet.servers[2]);
    test_kill_server(fleet.servers[3]);
    size_t failures = 0;
    for (size_t i = 0; i < KEYS; i++) {
        bool is_out = cells_file_of(&routes, key_at(i).text)[0] == 'b';
        const char *answer = test_get(client, key_at(i).text);
        require(is_out ? answer[0] == '[' && strcmp(answer, TEST_MISS) != 0 : answer[0] == 'v',
                "%s gives %s", key_at(i).text, answer);
        failures += is_out;
    }
    ck_assert(failures > 0 && failures < KEYS);
    ck_assert_uint_eq(scene_count(scene_report(3, "status"), "down"), CELL_SIZE);
    kt_route_table_clear(&routes);
}

TEST(inherited_replicas_and_failover_stay_within_the_cell)
{
    test_fleet fleet = start_cells(PATIENT "#: replicas = 2\n#: failover = next\n" TWO_CELLS);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    fill(client, "old");
    ck_assert_uint_eq(scene_items(&fleet), 2 * KEYS);
    uint64_t in_b = test_stat(fleet.servers[2], "curr_items");
    test_kill_server(fleet.servers[0]);
    assert_all_are(client, "old");
    fill(client, "new");
    assert_all_are(client, "new");
    ck_assert_uint_eq(test_stat(fleet.servers[2], "curr_items"), in_b);
}

TEST(the_proxy_and_the_stand_in_find_a_clients_keys)
{
    start_cells(PATIENT "#: namespace = app:\n" THREE_CELLS);
    fill(test_open_file("ketama.conf", NULL), "v");
    test_write("through.conf",
               test_format(PATIENT "%s\n", test_start_proxy("ketama.conf", "")->address));
    assert_all_are(test_open_file("through.conf", NULL), "v");

    memcached_st *handle = program_open("ketama.conf");
    for (size_t i = 0; i < KEYS; i++)
        ck_assert_str_eq(program_get(handle, key_at(i).text), "v");
    ck_assert_uint_eq(memcached_server_count(handle), CELLS * CELL_SIZE);
    memcached_free(handle);
}

TEST(a_sweep_takes_only_its_own_leftovers_and_refuses_a_wrong_weight)
{
    test_fleet fleet = start_cells(PATIENT "#: namespace = app:\n" TWO_CELLS);
    test_server *unused = fleet.servers[4];
    test_write("ketama.conf",
               test_format("%s%s\n", test_read("ketama.conf").start, unused->address));
    scene_plant(fleet.servers[0], 0, 20);
    test_ask(unused, "set app:theirs 0 0 1\r\nv\r\n");
    for (size_t i = 0; i < 2 * CELL_SIZE; i++)
        test_ask(fleet.servers[i], "set app:{t0}:left 0 0 1\r\nv\r\n");
    scene_fill("ketama.conf", 0, 1500);

    test_expect(0, "sed 's/a.conf/a.conf 1.2/' ketama.conf >wrong.conf");
    assert_contains(test_expect(1, "ketama sweep -c wrong.conf --apply --idle 0").err,
                    "belong in other cells");
    test_expect(0, "ketama sweep --apply --idle 0");
    ck_assert_uint_eq(scene_items(&fleet), 20 + 1 + 1 + 1500);
    ck_assert_uint_eq(scene_hits("ketama.conf", 0, 1500), 1500);
}

/* Writes by clients that are one step apart reach each other. Half the keys are left alone. */
static void write_across(ketama_client *one, ketama_client *other, const char *value)
{
    for (size_t i = 0; i < KEYS; i += 2) {
        ketama_client *writer = i % 4 == 0 ? one : other;
        ketama_client *reader = writer == one ? other : one;
        assert_status(test_set(writer, key_at(i).text, value), KETAMA_OK);
        ck_assert_str_eq(test_get(reader, key_at(i).text), value);
    }
}

static const struct {
    const char *old, *new; /* a.conf's own servers, if `old` is NULL */
} handoffs[] = {
    {TWO_CELLS, THREE_CELLS},
    {THREE_CELLS, CELL("a.conf 3") CELL("c.conf")},
    {TWO_CELLS, CELL("a.conf") CELL("c.conf name=b.conf")},
    {NULL, TWO_CELLS},
};

static void hand_off(size_t row)
{
    test_fleet fleet = start_cells("");
    const char *old = handoffs[row].old != NULL ? handoffs[row].old : test_read("a.conf").start;
    test_write("ketama.conf", test_format(PATIENT "#: namespace = app:\n%s", old));
    test_write("new.conf", test_format(PATIENT "#: namespace = app:\n%s", handoffs[row].new));
    ketama_client *at_0 = snapshot("0.conf");
    fill(at_0, "0");
    test_expect(0, "ketama handoff start new.conf");
    ketama_client *at_1 = snapshot("1.conf");
    write_across(at_0, at_1, "1");
    test_expect(0, "ketama handoff switch");
    ketama_client *at_2 = snapshot("2.conf");
    write_across(at_1, at_2, "2");
    test_expect(1, "ketama handoff finish");
    ck_assert_uint_gt(scene_count(scene_report(0, "migrate --apply --no-wait"), "moved"), 0);
    assert_lacks(test_expect(0, "ketama handoff finish").err, "still lists");
    ketama_client *at_3 = snapshot("3.conf");
    write_across(at_2, at_3, "3");
    for (size_t i = 0; i < KEYS; i++)
        ck_assert_str_eq(test_get(at_3, key_at(i).text), i % 2 == 0 ? "3" : "0");
    ck_assert_uint_eq(scene_items(&fleet), KEYS);
}

static void hand_off_within_a_cell(void)
{
    test_fleet fleet = start_cells(PATIENT TWO_CELLS);
    scene_write("b.conf", "", &fleet, 2, 4);
    scene_write("grown.conf", "", &fleet, 2, 6);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    fill(client, "v");
    test_expect(0, "ketama handoff start grown.conf -c b.conf && ketama handoff switch -c b.conf");
    assert_status(ketama_client_reload(client, NULL, NULL), KETAMA_OK);
    ck_assert_uint_gt(scene_count(scene_report(0, "migrate --apply --no-wait"), "moved"), 0);
    assert_all_are(client, "v");
    ck_assert_uint_eq(scene_items(&fleet), KEYS);
}

/* With agents, each step sleeps for the timeout. */
static void roll_out_a_cell_through_etcd(void)
{
    test_fleet fleet = start_cells("#: timeout = 2s\n" ANNOUNCE TWO_CELLS);
    const char *flags =
        test_format("%s --pool web", test_start_etcd((test_etcd_options){0})->flags);
    test_expect(0, "mkdir host cells && mv c.conf 'cells/new one.conf' && ketama publish %s",
                flags);
    pid_t agent = test_spawn(
        test_format("exec ketama agent %s -c host/pool.conf --host web-1 2>agent.log", flags));
    test_expect(0, AWAIT, "test -e host/pool.conf");
    test_server *proxy = test_start_proxy("host/pool.conf", "");
    test_write("through.conf", test_format(PATIENT "%s\n", proxy->address));
    ketama_client *application = test_open_file("through.conf", NULL);
    fill(application, "v");
    test_expect(0, AWAIT, "ketama clients | grep -q proxy");

    test_expect(0, "ketama handoff draft new.conf 'cell=cells/new one.conf 2'");
    json_t *report = test_report(0, "ketama rollout new.conf --yes --json %s", flags);
    ck_assert_double_eq_tol(test_json_number(report, "share"), 0.5, 1e-9);
    ck_assert_uint_gt(scene_count(report, "moved"), 0);
    assert_all_are(application, "v");
    assert_all_are(snapshot("quiet.conf"), "v");
    ck_assert_uint_gt(test_stat(fleet.servers[4], "get_hits"), 0);
    kill(agent, SIGTERM);
    ck_assert_int_eq(test_wait(agent), 0);
}

static void publish_takes_a_step_with_cells_and_no_jump(void)
{
    start_cells(PATIENT TWO_CELLS);
    const char *flags =
        test_format("%s --pool web", test_start_etcd((test_etcd_options){0})->flags);
    test_write("new.conf", PATIENT THREE_CELLS);
    test_expect(0, "ketama publish %s && ketama handoff start new.conf", flags);
    test_expect(0, "cp b.conf kept && cp c.conf b.conf");
    assert_contains(test_expect(1, "ketama publish %s", flags).err, "more than one handoff step");
    test_expect(0, "cp kept b.conf && ketama publish %s", flags);
    test_expect(0, "ketama handoff switch && ketama publish %s", flags);
}

/* It leaves the fingerprint as it is, and yet the cell's keys all move. */
static void roll_out_one_cells_namespace(void)
{
    start_cells(SEEN TWO_CELLS);
    fill(snapshot("old.conf"), "v");
    test_write("b2.conf", test_format("#: namespace = b:\n%s", test_read("b.conf").start));
    test_write("new.conf", SEEN CELL("a.conf") CELL("b2.conf name=b.conf"));
    json_t *report = test_report(0, "ketama rollout new.conf --yes --json --force");
    ck_assert(json_is_true(json_object_get(report, "handoff")));
    assert_all_are(snapshot("quiet.conf"), "v");
}

static void (*const scenarios[])(void) = {hand_off_within_a_cell, roll_out_a_cell_through_etcd,
                                          publish_takes_a_step_with_cells_and_no_jump,
                                          roll_out_one_cells_namespace};

static void play(size_t row)
{
    if (row < KT_COUNT(scenarios))
        scenarios[row]();
    else
        hand_off(row - KT_COUNT(scenarios));
}

TEST(a_change_of_cells_loses_no_key_and_serves_no_stale_one)
{
    scene_side_by_side(KT_COUNT(scenarios) + KT_COUNT(handoffs), play);
}
