/* Reading a file with cells: its lines, its faults, and what the cells inherit. */
#include "cells.h"

#include <ketama.h>
#include <ketama/watch.h>

static const struct {
    const char *value, *file, *name;
    double weight;
} lines[] = {
    {"a.conf", "a.conf", "a.conf", 1},
    {"a.conf\t2.5  # big", "a.conf", "a.conf", 2.5},
    {"eu 2.conf", "eu 2.conf", "eu 2.conf", 1},
    {"eu 2 Weight=3", "eu 2", "eu 2", 3},
    {"7", "7", "7", 1},
    {"a.conf 2 name=eu west.conf", "a.conf", "eu west.conf", 2},
    {"a.conf Name=eu 2", "a.conf", "eu", 2},
    {"a.conf name=eu 2.conf", "a.conf", "eu 2.conf", 1},
    {"a.conf name=eu 2b 1.1250", "a.conf", "eu 2b", 1.125},
};

TEST_EACH(a_line_has_a_file_and_perhaps_a_weight_and_a_name, KT_COUNT(lines))
{
    test_write(lines[row].file, "127.0.0.1:1\n");
    kt_route_table routes = cells_load(test_format(CELL("%s"), lines[row].value));
    const kt_listed_cell *cell = routes.pools[1]->cell;
    ck_assert_str_eq(cell->file, lines[row].file);
    ck_assert_str_eq(cell->name, lines[row].name);
    ck_assert(cell->weight == lines[row].weight);
    kt_route_table_clear(&routes);
}

static const struct {
    const char *text, *message;
} faults[] = {
    {CELL("a.conf") CELL("b.conf -1"), "ketama.conf:2: bad weight \"-1\""},
    {CELL("a.conf 1,000"), "ketama.conf:1: bad weight"},
    {CELL("a.conf 4294967296"), "ketama.conf:1: bad weight"},
    {CELL("a.conf weight=x"), "ketama.conf:1: bad weight"},
    {CELL("a.conf 2x"), "if \"2x\" is a weight"},
    {CELL("a.conf 1.200"),
     "ketama.conf:1: bad weight \"1.200\": the dot could be a thousands separator"},
    {CELL("a.conf name=x 512MB"), "ketama.conf:1: bad weight \"512MB\""},
    {CELL("a.conf name=x wieght=2"), "ketama.conf:1: unexpected \"wieght=2\" after the name"},
    {CELL("a.conf 2 name=x name=y"), "ketama.conf:1: unexpected \"name=y\" after the name"},
    {"#: servers = 3\n" TWO_CELLS,
     "ketama.conf:1: servers = 3, but the file lists 2, counting its cells"},
    {"#: servers = 0\n" TWO_CELLS, "the file may be half written"},
    {CELL("a.conf 1 name=x 2"), "ketama.conf:1: the weight is given twice"},
    {CELL("a.conf 0") CELL("b.conf 0"), "ketama.conf:1: every cell's weight is 0"},
    {CELL("name=x"), "ketama.conf:1: bad cell: expected FILE"},
    {CELL("a.conf name="), "ketama.conf:1: bad cell: expected FILE"},
    {CELL(""), "ketama.conf:1: bad cell"},
    {TWO_CELLS CELL("a.conf 2"), "ketama.conf:3: duplicate cell: \"a.conf\" is already on line 1"},
    {TWO_CELLS CELL("c.conf name=b.conf"), "ketama.conf:3: duplicate cell"},
    {TWO_CELLS CELL("./a.conf"),
     "ketama.conf:3: duplicate cell: ./a.conf is the same file as the cell on line 1"},
    {TWO_CELLS CELL("none.conf"), "ketama.conf:3: cannot open "},
    {TWO_CELLS CELL("ketama.conf"), "ketama.conf:3: a cycle"},
    {CELL("back.conf"), "back.conf:1: a cycle"},
    {CELL("b.conf") CELL("inner.conf"),
     "inner.conf:2: \"b.conf\" is also the name of an outer cell"},
    {TWO_CELLS "#: hash-tag = {\n", "ketama.conf:3: bad hash-tag"},
    {TWO_CELLS "127.0.0.1:99999\n", "ketama.conf:3: "},
    {TWO_CELLS "#: replicas = 3\n", "ketama.conf:3: replicas = 3: only 2 servers can hold keys; "
                                    "add servers, or lower replicas (in the cell "},
    {TWO_CELLS "#: write-quorum = 2\n",
     "ketama.conf:3: write-quorum = 2: it is more than replicas"},
};

TEST_EACH(a_fault_is_refused_with_its_line_and_a_client_keeps_its_cells, KT_COUNT(faults))
{
    cells_write_idle();
    test_write("back.conf", CELL("ketama.conf"));
    test_write("inner.conf", TWO_CELLS);
    test_write("ketama.conf", CELL("f.conf"));
    ketama_client *client = test_open_file("ketama.conf", NULL);
    test_replace("ketama.conf", faults[row].text);
    ketama_diag diag;
    assert_status(ketama_client_reload(client, NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, faults[row].message);
    char address[KETAMA_ADDRESS_SIZE];
    assert_status(ketama_client_locate(client, TEXT("k"), address, sizeof address, NULL),
                  KETAMA_OK);
    assert_contains(address, "127.0.0.1:6");
}

#define POLICY                                                                           \
    "#: timeout = 7s\n#: namespace = app:\n#: replicas = 2\n#: write-quorum = 2\n"       \
    "#: failover = next\n#: failover-ttl = 9s\n#: hint-memory = 4KiB\n#: leases = yes\n" \
    "#: refresh-ahead = 5s\n#: read-repair = yes\n#: near-cache = 4MiB\n"

static void assert_has_policy(const kt_settings *cell)
{
    ck_assert(cell->timeout == 7 * KT_SECOND && kt_span_is(cell->key_namespace, "app:"));
    ck_assert(cell->replicas == 2 && cell->write_quorum == 2 && cell->hint_memory == 4096);
    ck_assert(cell->failover && cell->failover_ttl == 9 * KT_SECOND);
    ck_assert(cell->leases && cell->read_repair && cell->refresh_ahead == 5 * KT_SECOND);
    ck_assert_int_eq(cell->near_cache, 1 << 20);
}

TEST(a_cell_inherits_what_its_file_does_not_set_and_a_route_less)
{
    cells_write_idle();
    test_write("b.conf", "#: replicas = 1\n#: write-quorum = 1\n#: leases = no\n"
                         "#: near-cache = 5000\n127.0.0.1:21\n");
    test_write("a.conf", test_format("#: handoff-to = d.conf\n%s", test_read("a.conf").start));
    kt_route_table routes =
        cells_load(POLICY CELL("a.conf") CELL("b.conf 3") "#: route = r: c.conf\n");
    const kt_pool_config *top = routes.pools[0];
    assert_has_policy(&top->cells[0]->settings);
    assert_has_policy(&top->cells[0]->handoff->settings);
    ck_assert_int_eq(top->settings.near_cache, 0);

    const kt_settings *own = &top->cells[1]->settings;
    ck_assert(own->replicas == 1 && !own->leases && own->failover && own->near_cache == 5000);
    const kt_settings *routed = &top->routes[0].pool_config->settings;
    ck_assert(routed->timeout == 7 * KT_SECOND && routed->replicas == 1 && !routed->leases &&
              routed->near_cache == 0);
    kt_route_table_clear(&routes);
}

TEST_EACH(the_calls_for_one_list_of_servers_refuse_cells, 2)
{
    cells_write_idle();
    const char *text = row == 0 ? TWO_CELLS : TWO_CELLS "127.0.0.1:9 1\n";
    test_write("ketama.conf", text);
    ketama_pool *pool = NULL;
    ketama_watch *watch = NULL;
    ketama_diag diag;
    assert_status(ketama_pool_parse(&pool, TEXT(text), NULL), KETAMA_BAD_CONFIG);
    assert_status(ketama_watch_open(&watch, "ketama.conf", NULL, NULL), KETAMA_BAD_CONFIG);
    assert_status(ketama_pool_load(&pool, "ketama.conf", &diag), KETAMA_BAD_CONFIG);
    ck_assert(pool == NULL && watch == NULL);
    assert_contains(diag.message, "ketama.conf:1: ketama_pool_load() does not support the cell");

    ketama_continuum ring = NULL;
    char path[] = "ketama.conf";
    ck_assert_int_eq(ketama_roll(&ring, path), 0);
    assert_contains(ketama_error(), "does not support the cell");
}
