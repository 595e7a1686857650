/* A handoff between namespaces where one is a prefix of the other. */
#include "scene.h"

static const struct {
    const char *old, *new, *ambiguous_key;
    int sweep_status; /* 1 if it would have deleted that key */
    const char *example;
} overlaps[] = {
    {"#: namespace = app\n", "#: namespace = app2\n", "213", 1,
     "key \"213\" in namespace \"app\" and key \"13\" in namespace \"app2\" are both stored as "
     "\"app213\""},
    {"", "#: namespace = v2:\n", "v2:a", 1, "are both stored as \"v2:13\""},
    {"#: namespace = app:\n", "", "app:42", 0,
     "in namespace \"\" and key \"13\" in namespace \"app:\" are both stored as \"app:13\""},
};

static ketama_client *prepare(size_t row, size_t first_new_server)
{
    test_fleet fleet = test_start_fleet(4);
    scene_write("ketama.conf", overlaps[row].old, &fleet, 0, 2);
    scene_write("new.conf", overlaps[row].new, &fleet, first_new_server, 4);
    scene_fill("ketama.conf", 0, 100);
    return test_open_file("ketama.conf", NULL);
}

TEST_EACH(a_key_that_would_get_anothers_name_stops_the_handoff_and_is_not_swept, KT_COUNT(overlaps))
{
    ketama_client *client = prepare(row, 0);
    assert_status(test_set(client, overlaps[row].ambiguous_key, "v"), KETAMA_OK);
    test_expect(overlaps[row].sweep_status, "ketama sweep --also new.conf --apply");
    ck_assert_str_eq(test_get(client, overlaps[row].ambiguous_key), "v");
    assert_contains(test_expect(1, "ketama handoff start new.conf").err,
                    test_format("%s. The pool has keys that start with", overlaps[row].example));
    ck_assert_uint_eq(scene_count(scene_report(0, "handoff status"), "step"), 0);
}

TEST_EACH(without_such_a_key_start_and_migrate_only_warn, KT_COUNT(overlaps))
{
    prepare(row, 0);
    assert_contains(test_expect(0, "ketama migrate ketama.conf new.conf").err,
                    "that no key starts with");
    assert_contains(
        test_expect(0, "ketama sweep --also new.conf --apply && ketama handoff start new.conf").err,
        overlaps[row].example);
}

TEST_EACH(pools_that_share_no_server_cannot_mix_names_up, KT_COUNT(overlaps))
{
    assert_status(test_set(prepare(row, 2), overlaps[row].ambiguous_key, "v"), KETAMA_OK);

    ck_assert_str_eq(
        test_expect(0, "ketama sweep --also new.conf --apply && ketama handoff start new.conf").err,
        "note: cannot see which file the clients have loaded, because the pool file has no `#: "
        "announce = yes`. This command assumes that they all have the current file\n");
}
