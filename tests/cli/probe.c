#include "cli/reports.h"
#include "support/clients.h"
#include "support/files.h"

#define PATIENT "#: timeout = 10s\n"

/* "ROLE STATE ADDRESS" for each server that is listed. A get must then exit alike. */
static const char *probe(int status, const char *key)
{
    json_t *report = test_report(status, "ketama locate -c pool.conf --json --probe %s", key);
    const char *lines = "";
    for (size_t i = 0; i < json_array_size(json_object_get(report, "servers")); i++) {
        const json_t *server = test_element(report, "servers", i);
        lines = test_format("%s%s %s %s\n", lines, test_text_in(server, "role"),
                            test_text_in(server, "state"), test_text_in(server, "address"));
    }
    test_expect(status, "ketama get -c pool.conf %s", key);
    return lines;
}

static void plant(const test_server *server, const char *key)
{
    assert_contains(test_ask(server, test_format("set %s 7 500 5\r\nvalue\r\n", key)), "STORED");
}

TEST(a_probe_gives_size_flags_and_ttl_without_touching_the_item)
{
    test_server *server = test_start_server("");
    test_write("ketama.conf", test_format(PATIENT "#: namespace = app:\n%s\n", server->address));
    plant(server, "app:k");
    json_t *item = test_element(test_report(0, "ketama locate --probe k --json"), "servers", 0);
    ck_assert_double_eq(test_json_number(item, "bytes"), 5);
    ck_assert_double_eq(test_json_number(item, "flags"), 7);
    ck_assert_double_eq_tol(test_json_number(item, "ttl"), 490, 11);
    assert_contains(test_ask(server, "me app:k\r\n"), "fetch=no");
    assert_contains(test_expect(0, "ketama set k v && ketama locate --probe k").out,
                    "none  as app:k");
}

TEST(a_stray_is_shown_but_only_the_keys_own_server_decides_the_exit)
{
    test_fleet fleet = test_start_fleet(3);
    test_server **servers = fleet.servers;
    test_write("users", test_server_lines(&fleet, 2, 3, 0));
    ketama_client *client =
        test_open_client(PATIENT "#: route = u: users\n", test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, servers[0], 0);
    plant(servers[2], key);
    ck_assert_str_eq(probe(1, key), test_format("owner absent %s\nstray found %s\n",
                                                servers[0]->address, servers[2]->address));
    plant(servers[0], key);
    test_kill_server(servers[1]);
    assert_contains(probe(0, key), test_format("none failed %s\n", servers[1]->address));
    test_kill_server(servers[0]);
    assert_contains(probe(3, key), "owner failed");
}

TEST(a_replica_answers_for_a_down_owner)
{
    test_fleet fleet = test_start_fleet(3);
    ketama_client *client = test_open_client(PATIENT "#: replicas = 2\n#: failover = next\n",
                                             test_server_lines(&fleet, 0, 3, 0));
    const char *key = test_key_on(client, fleet.servers[0], 0);
    assert_status(test_set(client, key, "v"), KETAMA_OK);
    test_kill_server(fleet.servers[0]);
    const char *lines = probe(0, key);
    assert_contains(lines, "owner failed");
    assert_contains(lines, "replica found");
    assert_contains(lines, "spare absent");
}

TEST(in_a_handoff_a_probe_finds_the_old_copy_under_its_old_name_and_moves_nothing)
{
    test_server *old = test_start_server("");
    test_server *now = test_start_server("");
    test_write("old", test_format(PATIENT "#: namespace = v1:\n%s\n", old->address));
    test_write("pool.conf", test_format(PATIENT "#: handoff-from = old\n%s\n", now->address));
    plant(old, "v1:k");
    test_expect(0, "ketama locate -c pool.conf --probe k");
    ck_assert_str_eq(probe(0, "k"), test_format("owner absent %s\nhandoff found %s\n", now->address,
                                                old->address));
    assert_contains(probe(0, "k"), "owner found");
}

TEST(a_probe_needs_one_key_that_memcached_takes)
{
    test_write("ketama.conf", test_reserve_server()->address);
    assert_contains(test_expect(2, "ketama locate --probe").err, "one KEY");
    assert_contains(test_expect(2, "ketama locate --probe a b").err, "one KEY");
    assert_contains(test_expect(2, "ketama locate --probe --explain a").err, "cannot be used with");
    assert_contains(test_expect(2, "ketama locate --probe 'a b'").err, "space");
    assert_contains(test_expect(2, "ketama locate --probe %0251d", 0).err, "250");
}

/* Failover pauses for a key whose servers differ between the pools, so the fallback's miss is not
 * asked for. */
TEST(in_a_handoff_with_the_owner_down_a_probe_fails_as_a_get_does)
{
    test_fleet fleet = test_start_fleet(4);
    const char *settings = PATIENT "#: failover = next\n";
    test_write("new.conf", test_format("%s%s", settings, test_server_lines(&fleet, 2, 4, 0)));
    ketama_client *client = test_open_client(test_format("%s#: handoff-to = new.conf\n", settings),
                                             test_server_lines(&fleet, 0, 2, 0));
    const char *key = test_key_on(client, fleet.servers[0], 0);
    probe(1, key);
    test_kill_server(fleet.servers[0]);
    assert_contains(probe(3, key), test_format("spare absent %s\n", fleet.servers[1]->address));
}
