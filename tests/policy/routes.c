/* Prefixes that send keys to other pool files. */
#include "support/clients.h"
#include "support/files.h"

#include <stdio.h>
#include <sys/stat.h>

static const char *owner_of(ketama_client *client, const char *key)
{
    char address[KETAMA_ADDRESS_SIZE];
    assert_status(ketama_client_locate(client, TEXT(key), address, sizeof address, NULL),
                  KETAMA_OK);
    return test_format("%s", address);
}

TEST(the_longest_prefix_wins_in_each_file)
{
    mkdir("cells", 0700);
    test_write("cells/a.conf", "#: route = a:vip: vip pool.conf\na.invalid\n");
    test_write("cells/vip pool.conf", "vip.invalid\n");
    test_write("ab.conf", "ab.invalid\n");
    ketama_client *client =
        test_open_client("#: route = a:b ab.conf\n#: route = a: cells/a.conf\n", "main.invalid\n");
    ck_assert_str_eq(owner_of(client, "a"), "main.invalid:11211");
    ck_assert_str_eq(owner_of(client, "a:"), "a.invalid:11211");
    ck_assert_str_eq(owner_of(client, "a:b1"), "ab.invalid:11211");
    ck_assert_str_eq(owner_of(client, "a:vip:1"), "vip.invalid:11211");
    ck_assert_str_eq(owner_of(client, "ba:"), "main.invalid:11211");
}

TEST(one_multi_get_spans_routes_with_settings_of_their_own)
{
    test_fleet fleet = test_start_fleet(4);
    test_write("a.conf", test_format("#: replicas = 2\n%s", test_server_lines(&fleet, 1, 3, 0)));
    test_write("b.conf",
               test_format("#: namespace = own/\n%s", test_server_lines(&fleet, 3, 4, 0)));
    ketama_client *client =
        test_open_client("#: namespace = app/\n#: route = a: a.conf\n#: route = b: b.conf\n",
                         test_server_lines(&fleet, 0, 1, 0));
    const char *keys[] = {"a:1", "b:1", "c:1"};
    for (size_t i = 0; i < 3; i++)
        assert_status(test_set(client, keys[i], keys[i]), KETAMA_OK);
    static const char *const stored[] = {"app/c:1", "app/a:1", "app/a:1", "own/b:1"};
    for (size_t i = 0; i < 4; i++)
        ck_assert_ptr_nonnull(test_peek(fleet.servers[i], stored[i]));

    ketama_item items[3];
    ketama_status results[3];
    assert_status(
        ketama_client_get_many(client, keys, (size_t[]){3, 3, 3}, 3, items, results, NULL),
        KETAMA_OK);
    for (size_t i = 0; i < 3; i++) {
        ck_assert_pstr_eq(items[i].value, keys[i]);
        ketama_item_clear(&items[i]);
    }
}

TEST(a_routed_file_is_followed_and_the_last_good_set_stays)
{
    test_write("a.conf", "first.invalid\n");
    ketama_client *client =
        test_open_client("#: reload-interval = 0ms\n#: route = a: a.conf\n", "main.invalid\n");
    test_replace("a.conf", "second.invalid\n");
    ck_assert_str_eq(owner_of(client, "a:1"), "second.invalid:11211");

    ketama_diag diag;
    test_replace("a.conf", "#: route = a:b pool.conf\nthird.invalid\n");
    assert_status(ketama_client_reload(client, NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "a.conf:1: a cycle");
    remove("a.conf");
    assert_status(ketama_client_reload(client, NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "pool.conf:2: cannot open");
    ck_assert_str_eq(owner_of(client, "a:1"), "second.invalid:11211");

    ketama_change change;
    test_replace("a.conf", "third.invalid\n");
    assert_status(ketama_client_reload(client, &change, NULL), KETAMA_OK);
    ck_assert(change.changed && change.moved == 1);
    assert_status(ketama_client_reload(client, &change, NULL), KETAMA_OK);
    ck_assert(!change.changed && change.moved == 0);
}

TEST(a_handoff_can_bring_in_a_route)
{
    test_fleet fleet = test_start_fleet(2);
    const char *shared = test_server_lines(&fleet, 0, 1, 0);
    test_write("old.conf", shared);
    test_write("a.conf", test_server_lines(&fleet, 1, 2, 0));
    assert_status(test_set(test_open_file("old.conf", NULL), "a:1", "v"), KETAMA_OK);
    ketama_client *client =
        test_open_client("#: handoff-from = old.conf\n#: route = a: a.conf\n", shared);
    ck_assert_str_eq(test_get(client, "a:1"), "v");
    ck_assert_ptr_null(test_peek(fleet.servers[0], "a:1"));
    ck_assert_pstr_eq(test_peek(fleet.servers[1], "a:1"), "v");
}

TEST(files_that_route_to_each_other_many_times_over_are_refused)
{
    for (int depth = 0; depth < 30; depth++)
        test_write(test_format("%d.conf", depth),
                   test_format("#: route = a %d.conf\n#: route = b %d.conf\na.invalid\n", depth + 1,
                               depth + 1));
    ketama_client *client = NULL;
    ketama_diag diag;
    assert_status(ketama_client_open(&client, "0.conf", NULL, &diag), KETAMA_BAD_CONFIG);
    assert_contains(diag.message, "over the limit of 1,024");
}
