/* What `ketama clients` prints, and whom it counts. */
#include "roll.h"

TEST(it_names_the_host_that_is_behind_until_that_has_the_file)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 3);
    roll_write("stuck.conf", ANNOUNCING, &fleet, 0, 2);
    assert_contains(test_expect(0, "ketama clients -c pool.conf").out, "No client is active.\n");

    roll_join("web-10", "pool.conf");
    roll_join("web-2", "pool.conf");
    roll_join("web-2", "pool.conf");
    ketama_client *stuck = roll_join("web-2", "stuck.conf");
    roll_open("idle", "stuck.conf");
    const char *listed = roll_call("-c pool.conf");
    assert_contains(listed, "web-2 library*2 current; ");
    assert_contains(listed, "web-2 library behind; ");
    const char *text = test_expect(1, "ketama clients -c pool.conf").out;
    assert_contains(text,
                    "HOST    TYPE     COUNT  RELEASE  FINGERPRINT       STATE\nweb-2   library");
    assert_contains(text, "\n        library");
    assert_contains(text, "  behind\n");
    assert_contains(text, ". 1 of 2 hosts is behind.\n");

    /* Its next call replaces its note, long before that expires. */
    roll_write("stuck.conf", ANNOUNCING, &fleet, 0, 3);
    test_get(stuck, "key");
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-2 library*3 current; web-10 library current");
    assert_contains(test_expect(0, "ketama clients -c pool.conf").out,
                    ". Every client has loaded it, on 2 hosts.\n");
}

TEST(without_announce_no_note_is_left_and_it_says_what_to_add)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("routed.conf", "#: announce = yes\n", &fleet, 0, 1);
    roll_write("pool.conf", QUIET "#: announce = off\n#: route = r: routed.conf\n", &fleet, 0, 1);
    roll_join("web-1", "pool.conf");
    ck_assert_uint_eq(roll_stores(&fleet), 1);
    test_outcome outcome = test_expect(2, "ketama clients -c pool.conf --json");
    assert_contains(outcome.err, "cannot see which file the clients have loaded, because the pool "
                                 "file has no `#: announce = yes`");
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "can_see")));
}

TEST(pools_that_share_servers_see_only_their_own_clients)
{
    static const char *const pools[] = {"#: announce = yes\n", "#: announce = shop\n",
                                        "#: announce = yes\n#: namespace = shop\n",
                                        "#: announce = shop\n#: namespace = blog:\n"};
    test_fleet fleet = test_start_fleet(2);
    for (size_t i = 0; i < KT_COUNT(pools); i++) {
        const char *path = test_format("%zu.conf", i);
        roll_write(path, test_format(QUIET "%s", pools[i]), &fleet, 0, 2);
        roll_join(test_format("host-%zu", i), path);
    }
    for (size_t i = 0; i < KT_COUNT(pools); i++)
        ck_assert_str_eq(roll_call(test_format("-c %zu.conf", i)),
                         test_format("host-%zu library current", i));
}

TEST(a_failed_reload_is_shown_until_one_succeeds)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    roll_write("own.conf", ANNOUNCING, &fleet, 0, 1);
    ketama_client *client = roll_join("web-1", "own.conf");
    roll_write("own.conf", ANNOUNCING "#: handoff-to = missing.conf\n", &fleet, 0, 1);
    test_get(client, "key");
    assert_contains(test_expect(1, "ketama clients -c pool.conf").out, "behind, reload failed\n");

    roll_write("own.conf", ANNOUNCING, &fleet, 0, 2);
    test_get(client, "key");
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-1 library current");
}

TEST(what_a_note_says_is_escaped_and_what_is_no_note_leaves_a_gap)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    roll_join("a b\r\nflush_all\r\n\033[2J\xff", "pool.conf");
    assert_contains(test_expect(0, "ketama clients -c pool.conf").out,
                    "\na b\\x0d\\x0aflush_all\\x0d\\x0a\\x1b[2J\\xff  library");
    ck_assert_str_eq(roll_call("-c pool.conf"), "a b\r\nflush_all\r\n\033[2J\\xff library current");
    ck_assert_uint_eq(test_stat(fleet.servers[0], "cmd_flush"), 0);

    kt_note_key key = kt_note_slot_key(roll_scope(), 70, 1);
    roll_plant(fleet.servers[0], kt_note_row_key(roll_scope(), 70), "1");
    roll_plant(fleet.servers[0], key, "2 from a later release");
    assert_contains(
        test_expect(3, "ketama clients -c pool.conf").err,
        test_format(
            "cannot see every client: the key %s on %s is not a heartbeat that this release",
            key.text, fleet.servers[0]->address));

    roll_plant(fleet.servers[0], key, "1 0 0 0 5 2 -hXd \033way \033release %s%n");
    const char *text = test_expect(1, "ketama clients -c pool.conf").out;
    assert_contains(text, "%s%n");
    assert_contains(text,
                    "0000000000000005  behind, at step 2, pending hints, distrusts a server\n");
    assert_lacks(text, "\033");
    const char *advice = test_expect(1, "ketama clients -c pool.conf").err;
    assert_contains(advice, "note: pending hints: ");
    assert_contains(advice, "run `ketama sweep --apply`");
    assert_lacks(advice, "reload failed");
}
