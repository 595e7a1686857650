/* Edits to the pool file that a draft, which replaces all of it, would undo. */
#include "scene.h"

#define EDIT "echo '#: retry-max = 3s' >> ketama.conf"
#define EDIT_NAMED "\"#: retry-max = 3s\" was added to ketama.conf"

static void draft(void)
{
    test_fleet fleet = test_start_fleet(3);
    scene_write("ketama.conf", "#: hot-keys = 5\n", &fleet, 0, 2);
    test_expect(0, "ketama handoff draft new.conf && ketama server add %s 10 -c new.conf",
                fleet.servers[2]->address);
}

static const struct {
    const char *command, *named;
} edits[] = {
    {EDIT, EDIT_NAMED},
    {"sed -i /hot-keys/d ketama.conf", "\"#: hot-keys = 5\" was removed from ketama.conf"},
    {"ketama server weight s1 2", "2 name=s1\" was added"},
    {"ketama server remove s0", "name=s0\" was removed"},
};

TEST_EACH(start_names_an_edit_made_since_the_draft_and_refuses, KT_COUNT(edits))
{
    draft();
    test_expect(0, "%s && cp ketama.conf before", edits[row].command);
    assert_contains(test_expect(1, "ketama handoff start new.conf").err, edits[row].named);
    test_expect(0, "cmp ketama.conf before && ketama handoff start new.conf --force");
}

TEST(a_server_that_was_removed_is_not_brought_back_by_a_draft_that_changes_it)
{
    draft();
    test_expect(0, "ketama server weight s0 2 -c new.conf && ketama server remove s0 && "
                   "ln -s new.conf link.conf");
    assert_contains(test_expect(1, "ketama handoff start link.conf").err, "name=s0\" was removed");
}

TEST(an_edit_that_is_made_in_both_files_or_only_respaces_one_is_no_loss)
{
    draft();
    test_expect(0, EDIT " && echo '#:  retry-max = 3s' >> new.conf");
    test_expect(0, "sed -i 's/ 1 /   1\\t/; s/$/\\r/' ketama.conf");
    test_expect(0, "ketama handoff start new.conf && ketama handoff switch");
}

TEST(switch_refuses_an_edit_made_at_step_1_and_rollback_names_one_made_at_step_2)
{
    draft();
    test_expect(0, "ketama handoff start new.conf && " EDIT);
    assert_contains(test_expect(1, "ketama handoff switch").err, EDIT_NAMED);
    test_expect(0, "ketama handoff cancel");
    assert_contains(test_expect(1, "ketama handoff start new.conf").err, EDIT_NAMED);
    test_expect(0, "sed -i /retry-max/d ketama.conf && ketama handoff start new.conf && " EDIT);
    test_expect(0, "ketama handoff switch --force && sed -i /hot-keys/d ketama.conf");
    assert_contains(test_expect(0, "ketama handoff rollback").err, edits[1].named);
    test_expect(0, "ketama handoff cancel");
    assert_lacks(test_expect(0, "ls -A").out, ".ketama.conf");
}

TEST(a_draft_can_be_changed_and_rolled_out_again_and_a_copy_gone_back_to)
{
    draft();
    test_expect(0, "ketama handoff draft old.conf");
    static const char *const drafts[] = {"new.conf", "new.conf", "old.conf"};
    for (size_t i = 0; i < KT_COUNT(drafts); i++)
        test_expect(
            0,
            "sed -i 's/hot-keys = .*/hot-keys = 1%zu/' new.conf && ketama handoff start %s && "
            "ketama handoff switch && ketama handoff finish --force",
            i, drafts[i]);
    test_expect(0, "cmp ketama.conf old.conf");
}

TEST(a_draft_never_replaces_a_file_that_the_pool_rests_on)
{
    test_write("ketama.conf", "#: route = t: tenant.conf\n127.0.0.1:1\n");
    test_write("tenant.conf", "127.0.0.1:2\n");
    assert_contains(test_expect(2, "ketama handoff draft tenant.conf --force route=").err,
                    "route names tenant.conf");
    ck_assert_str_eq(test_read("tenant.conf").start, "127.0.0.1:2\n");
}
