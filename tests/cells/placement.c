/* Which cell a key goes to, and what a change of cells moves. */
#include "cells.h"

enum { TENANTS = 4000 };

/* Of TENANTS samples, five standard errors. */
#define SAMPLING_ERROR 0.04

/* The first letters of the files of tenants 0, 1, ... No release may change a row. */
static const struct {
    const char *text, *cells;
    uint64_t fingerprint;
} vectors[] = {
    {CELL("a.conf") CELL("b.conf") CELL("c.conf"),
     "cccbacababcbbababbcaaaccacaccaacccbabbccaacacacbcbbaabbacbacacccccbaccaabcbaaaba",
     UINT64_C(0x694377a9de52ba42)},
    {CELL("a.conf 0.5") CELL("b.conf 2") CELL("c.conf 1.25") CELL("d.conf 3"),
     "dccbacdbdbcddddbbbdaccdddcdddaacdcbdbdccbdcadbcbcbbcbdbddbadacccccbaccddbcbdcabb",
     UINT64_C(0x69e86ca3a50b35b5)},
    {CELL("a.conf 600 name=eu west") CELL("b.conf 300 name=us") CELL("e.conf 1000 name=1")
         CELL("f.conf 0 name=2"),
     "eaeeaeeeabbbaeeaeeeaaeaeaeaeaeaaaeaeeeaaaaeeeeeabeeaaeabeeeaeeaeeaebaaeeeeaeeeaa",
     UINT64_C(0x99c4e8faef1935b3)},
    {"#: replicas = 2\n#: route = r: f.conf\n" CELL("a.conf") CELL("inner.conf 2"),
     "ccccaccaaacbcababbaaaacccacccaaccabcacaabacacacbcbbcccbcabacaacccccaccaccccbaaba",
     UINT64_C(0xfb183992636453ba)},
};

TEST_EACH(tenants_and_fingerprints_are_frozen, KT_COUNT(vectors))
{
    cells_write_idle();
    test_write("inner.conf", CELL("b.conf") CELL("c.conf 3"));
    kt_route_table routes = cells_load(vectors[row].text);
    for (size_t i = 0; vectors[row].cells[i] != '\0'; i++)
        require(cells_file_of(&routes, cells_key(i, 0).text)[0] == vectors[row].cells[i],
                "tenant %zu has moved", i);
    ck_assert_uint_eq(routes.fingerprint, vectors[row].fingerprint);
    kt_route_table_clear(&routes);
}

/* What may stand around a tenant's name in a key, under those directives. */
static const struct {
    const char *directives, *before, *after;
} spellings[] = {
    {"", "{", "}"},
    {"", "a:{", "}:{other}"},
    {"#: hash-tag = []\n", "{other}[", "]"},
    {"#: namespace = {other}\n#: namespace-hashed = yes\n", "{", "}"},
    {"#: unhashed-prefix = {\n", "{", "}:1"},
    {"#: dialect = dalli\n#: hash-tag = {}\n127.0.0.1:9\n", "x{", "}"},
};

TEST_EACH(a_tenant_is_the_tag_or_else_the_whole_key, KT_COUNT(spellings))
{
    cells_write_idle();
    kt_route_table plain = cells_load(THREE_CELLS);
    const char *directives = spellings[row].directives;
    kt_route_table routes = cells_load(test_format(THREE_CELLS "%s", directives));
    for (size_t i = 0; i < 50; i++) {
        const char *key = test_format("%st%zu%s", spellings[row].before, i, spellings[row].after);
        ck_assert_str_eq(cells_file_of(&routes, key),
                         cells_file_of(&plain, test_format("t%zu", i)));
    }
    kt_route_table_clear(&routes);
    kt_route_table_clear(&plain);
}

/* A line for each cell of a weight above 0, from a random one on. */
static const char *lines_of(const uint32_t *weights, size_t count, uint64_t *seed)
{
    const char *text = "";
    for (size_t i = 0, first = test_between(seed, 0, 5); i < count; i++) {
        size_t cell = (first + i) % count;
        if (weights[cell] > 0)
            text = test_format("%s" CELL("%c.conf %u"), text, (int)('a' + cell), weights[cell]);
    }
    return text;
}

TEST_EACH(a_change_to_one_cell_moves_tenants_only_to_it_or_from_it, 12)
{
    cells_write_idle();
    uint64_t seed = row;
    uint32_t weights[6];
    double total = 0;
    for (size_t i = 0; i < KT_COUNT(weights); i++)
        weights[i] = test_between(&seed, 1, 9);
    size_t changed = test_between(&seed, 0, 5);
    uint32_t old_weight = weights[changed] = row % 3 == 0 ? 0 : weights[changed];
    kt_route_table before = cells_load(lines_of(weights, KT_COUNT(weights), &seed));
    weights[changed] = row % 3 == 1 ? 0 : old_weight + test_between(&seed, 1, 9);
    kt_route_table after = cells_load(lines_of(weights, KT_COUNT(weights), &seed));
    for (size_t i = 0; i < KT_COUNT(weights); i++)
        total += weights[i];

    double moved = 0;
    double shares[KT_COUNT(weights)] = {0};
    for (size_t i = 0; i < TENANTS; i++) {
        size_t from = (size_t)(cells_file_of(&before, cells_key(i, 0).text)[0] - 'a');
        size_t to = (size_t)(cells_file_of(&after, cells_key(i, 1).text)[0] - 'a');
        require(from == to || (weights[changed] > old_weight ? to : from) == changed,
                "tenant %zu moves needlessly", i);
        moved += from != to ? 1.0 / TENANTS : 0;
        shares[to] += 1.0 / TENANTS;
    }
    for (size_t i = 0; i < KT_COUNT(weights); i++)
        ck_assert_double_eq_tol(shares[i], weights[i] / total, SAMPLING_ERROR);
    ketama_change change;
    assert_status(kt_route_table_compare(&before, &after, &change, NULL), KETAMA_OK);
    ck_assert(change.changed && !change.sampled && change.needless == 0);
    ck_assert_double_eq_tol(change.moved, moved, SAMPLING_ERROR);
    ck_assert_double_eq_tol(change.moved, change.ideal, 1e-9);
    kt_route_table_clear(&before);
    kt_route_table_clear(&after);
}

static const char *owner_of(const kt_route_table *routes, test_key key)
{
    return test_owner(kt_route_key(routes, kt_span_of(key.text)).own->pool, key.text);
}

static const struct {
    const char *before, *after;
    bool changed;
    double moved, needless;
} changes[] = {
    {TWO_CELLS, CELL("b.conf 1") "#: hash-tag = {}\n" CELL("a.conf weight=1.0"), false, 0, 0},
    {TWO_CELLS, TWO_CELLS "127.0.0.1:9\n", false, 0, 0},
    {TWO_CELLS, CELL("a.conf") CELL("copy of b.conf name=b.conf"), false, 0, 0},
    {TWO_CELLS, TWO_CELLS CELL("c.conf 0"), true, 0, 0},
    {TWO_CELLS, CELL("a.conf name=b.conf") CELL("b.conf name=a.conf"), true, 1, 0},
    {TWO_CELLS, CELL("a.conf") CELL("c.conf"), true, 2.0 / 3, 0},
    {TWO_CELLS, CELL("a.conf") CELL("copy of b.conf"), true, 1.0 / 3, 1.0 / 3},
    {TWO_CELLS, TWO_CELLS "#: hash-tag = []\n", true, 0.5, 0.5},
    {"127.0.0.1:11 1\n127.0.0.1:12 1\n", CELL("a.conf 3") CELL("b.conf"), true, 0.25, 0},
    {THREE_CELLS, "127.0.0.1:11 1\n127.0.0.1:12 1\n", true, 2.0 / 3, 0},
    {CELL("a.conf"), CELL("a.conf") CELL("inner.conf"), true, 0.25, 0},
    {CELL("a.conf") CELL("b.conf name=x"),
     CELL("a.conf") CELL("b.conf name=x") CELL("b.conf name=y"), true, 1.0 / 6, 0},
    {CELL("inner.conf"), CELL("inner.conf") "#: hash-tag = []\n", true, 0, 0},
};

TEST_EACH(a_reload_tells_the_share_of_keys_that_change_server, KT_COUNT(changes))
{
    cells_write_idle();
    test_write("copy of b.conf", test_read("b.conf").start);
    test_write("inner.conf", CELL("a.conf name=x") CELL("c.conf"));
    kt_route_table before = cells_load(changes[row].before);
    ketama_client *client = test_open_file("ketama.conf", NULL);
    kt_route_table after = cells_load(changes[row].after);
    ketama_change change;
    assert_status(ketama_client_reload(client, &change, NULL), KETAMA_OK);
    ck_assert_int_eq(change.changed, changes[row].changed);
    ck_assert_double_eq_tol(change.moved, changes[row].moved, 1e-9);
    ck_assert_double_eq_tol(change.needless, changes[row].needless, 1e-9);

    double moved = 0;
    for (size_t i = 0; i < TENANTS; i++)
        moved += strcmp(owner_of(&before, cells_key(i, 0)), owner_of(&after, cells_key(i, 0))) != 0;
    ck_assert_double_eq_tol(moved / TENANTS, change.moved, SAMPLING_ERROR);
    kt_route_table_clear(&before);
    kt_route_table_clear(&after);
}

TEST(a_route_for_one_tenant_moves_all_its_keys_or_none)
{
    cells_write_idle();
    kt_route_table before = cells_load(THREE_CELLS);
    const char *home = cells_file_of(&before, "acme");
    for (size_t i = 0; i < before.pools[0]->cell_count; i++) {
        const char *file = before.pools[0]->cells[i]->cell->file;
        kt_route_table after =
            cells_load(test_format(THREE_CELLS "#: route = u:{acme} %s\n", file));
        ketama_change change;
        assert_status(kt_route_table_compare(&before, &after, &change, NULL), KETAMA_OK);
        ck_assert_double_eq_tol(change.moved, strcmp(file, home) == 0 ? 0 : 1, 1e-9);
        kt_route_table_clear(&after);
    }
    kt_route_table_clear(&before);
}

static uint64_t fingerprint_with(const char *in_main_file, const char *in_cells)
{
    test_write("a.conf", test_format("%s127.0.0.1:11\n127.0.0.1:12\n", in_cells));
    test_write("b.conf", test_format("%s127.0.0.1:21\n127.0.0.1:22\n", in_cells));
    kt_route_table routes = cells_load(test_format(TWO_CELLS "%s", in_main_file));
    uint64_t fingerprint = routes.fingerprint;
    kt_route_table_clear(&routes);
    return fingerprint;
}

static const char *const inherited[] = {"#: replicas = 2\n", "#: failover = next\n",
                                        "#: namespace = app:\n#: namespace-hashed = yes\n"};

TEST_EACH(a_setting_counts_in_the_fingerprint_alike_wherever_it_is_written, KT_COUNT(inherited))
{
    ck_assert_uint_ne(fingerprint_with(inherited[row], ""), fingerprint_with("", ""));
    ck_assert_uint_eq(fingerprint_with(inherited[row], ""), fingerprint_with("", inherited[row]));
}

TEST(a_change_inside_a_cell_is_told_as_it_is_for_that_file_alone)
{
    cells_write_idle();
    ketama_client *client = test_open_client(TWO_CELLS, "");
    const ketama_pool *old = test_pool(test_read("b.conf").start);
    const char *grown = test_format("%s127.0.0.1:23 5\n", test_read("b.conf").start);
    test_replace("b.conf", grown);
    ketama_change told;
    ketama_change alone;
    assert_status(ketama_client_reload(client, &told, NULL), KETAMA_OK);
    assert_status(ketama_pool_diff(old, test_pool(grown), &alone, NULL), KETAMA_OK);
    ck_assert(told.changed && told.moved == alone.moved && told.needless > 0);
    ck_assert_str_eq(told.pin, "2/2");
}

TEST(routes_come_before_cells_at_every_level)
{
    cells_write_idle();
    test_write("sessions.conf", CELL("d.conf") CELL("e.conf"));
    test_write("a.conf", "#: route = user: f.conf\n127.0.0.1:11\n");
    kt_route_table plain = cells_load(CELL("c.conf name=a.conf") CELL("b.conf"));
    kt_route_table routes =
        cells_load(TWO_CELLS "#: route = {big} c.conf\n#: route = s: sessions.conf\n");
    ck_assert_str_eq(cells_file_of(&routes, "{big}:1"), "c.conf");
    unsigned seen = 0;
    for (size_t i = 0; i < 40; i++) {
        test_key key = cells_key(i, 0);
        bool is_in_a = cells_file_of(&plain, key.text)[0] == 'c';
        ck_assert_str_eq(cells_file_of(&routes, key.text), is_in_a ? "f.conf" : "b.conf");
        seen |= 1U << (cells_file_of(&routes, test_format("s:%s", key.text))[0] - 'a');
    }
    ck_assert_uint_eq(seen, 1U << ('d' - 'a') | 1U << ('e' - 'a'));
    kt_route_table_clear(&routes);
    kt_route_table_clear(&plain);
}

TEST(a_cell_places_a_tenants_keys_by_its_own_file)
{
    test_write("a.conf", "#: algorithm = rendezvous\n127.0.0.1:1 name=a\n127.0.0.1:2 name=b\n");
    test_write("b.conf", "#: algorithm = jump\n#: hash-tag = {}\n127.0.0.1:3\n127.0.0.1:4\n");
    kt_route_table routes = cells_load(CELL("a.conf name=a") CELL("b.conf name=b"));
    size_t at_namesake = 0;
    for (size_t tenant = 0; tenant < TENANTS; tenant++) {
        test_key untagged = test_key_at(tenant);
        at_namesake += strcmp(owner_of(&routes, untagged), "127.0.0.1:1") == 0;
    }
    ck_assert_double_eq_tol((double)at_namesake / TENANTS, 0.25, SAMPLING_ERROR);
    for (size_t tenant = 0; tenant < 10; tenant++) {
        bool spreads = false;
        for (size_t item = 1; item < 30; item++)
            spreads |= owner_of(&routes, cells_key(tenant, item)) !=
                       owner_of(&routes, cells_key(tenant, 0));
        ck_assert_int_eq(spreads, cells_file_of(&routes, cells_key(tenant, 0).text)[0] == 'a');
    }
    kt_route_table_clear(&routes);
}
