/* Notes in a handoff, and among the keys that the live commands look at. */
#include "roll.h"

#define OLD ANNOUNCING "#: namespace = old:\n"
#define NEW "#: announce = renamed\n" QUIET "#: namespace = new:\n"

TEST(each_step_sees_the_one_before_though_servers_namespace_and_name_all_change)
{
    test_fleet fleet = test_start_fleet(4);
    roll_write("0.conf", OLD, &fleet, 0, 2);
    roll_write("1.conf", OLD "#: handoff-to = 3.conf\n", &fleet, 0, 2);
    roll_write("2.conf", NEW "#: handoff-from = 0.conf\n", &fleet, 2, 4);
    roll_write("3.conf", NEW, &fleet, 2, 4);
    test_expect(0, "cp 0.conf own.conf");
    ketama_client *client = roll_join("web-1", "own.conf");

    static const char *const states[] = {"behind, not in a handoff\n", "behind, at step 1\n",
                                         "behind, at step 2\n"};
    for (size_t step = 1; step <= KT_COUNT(states); step++) {
        assert_contains(test_expect(1, "ketama clients -c %zu.conf", step).out, states[step - 1]);
        test_replace("own.conf", test_read(test_format("%zu.conf", step)).start);
        test_get(client, "key");
        ck_assert_str_eq(roll_call(test_format("-c %zu.conf", step)), "web-1 library current");
        /* As after a step back. */
        ck_assert_str_eq(roll_call(test_format("-c %zu.conf", step - 1)), "web-1 library behind");
    }
}

TEST(announce_that_comes_with_the_new_pool_cannot_see_step_1)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("old.conf", QUIET, &fleet, 0, 1);
    roll_write("pool.conf", ANNOUNCING "#: handoff-from = old.conf\n", &fleet, 0, 2);
    roll_join("web-1", "pool.conf");
    test_outcome outcome = test_expect(2, "ketama clients -c pool.conf");
    assert_contains(outcome.out, "web-1");
    assert_contains(outcome.err, "cannot see clients that are still at step 1");
}

TEST(the_live_commands_take_no_note_for_a_key)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    roll_write("new.conf", ANNOUNCING, &fleet, 0, 3);
    for (unsigned i = 0; i < 60; i++)
        roll_plant(fleet.servers[i % fleet.count], kt_note_slot_key(1, 0, i), "another pool's");

    assert_contains(test_run("ketama detect -c pool.conf 2>&1").out, "from 0 keys");
    test_expect(0,
                "ketama sweep --apply -c pool.conf && ketama handoff start new.conf -c pool.conf "
                "&& ketama handoff switch -c pool.conf && ketama migrate --apply -c pool.conf && "
                "ketama handoff finish -c pool.conf");
    for (unsigned i = 0; i < 60; i++)
        ck_assert_ptr_nonnull(
            test_peek(fleet.servers[i % fleet.count], kt_note_slot_key(1, 0, i).text));
}
