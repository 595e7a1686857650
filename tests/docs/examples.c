/* The examples run, on real servers. */
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"

static const char *const examples[] = {"poll", "libevent", "libuv"};

static test_outcome run_example(size_t row, int status, const char *keys)
{
    return test_expect(status, "%s/tests/docs/%s %s", test_build_dir, examples[row], keys);
}

TEST_EACH(an_example_prints_hits_misses_and_errors, KT_COUNT(examples))
{
    assert_contains(run_example(row, 1, "k").err, "cannot open");
    test_fleet fleet = test_start_fleet(2);
    test_write("ketama.conf",
               test_format("#: timeout = 20s\n%s", test_server_lines(&fleet, 0, 2, 0)));
    assert_status(test_set(test_open_file("ketama.conf", NULL), "user:42", "Ada"), KETAMA_OK);
    assert_lacks(run_example(row, 0, "").out, ":");

    const char *out = run_example(row, 0, "user:42 user:43 'a b'").out;
    assert_contains(out, "user:42: Ada\n");
    assert_contains(strstr(out, "user:43: "), "not found");
    assert_contains(strstr(out, "a b: "), "space");
}

TEST_EACH(a_frozen_server_stalls_neither_an_examples_timer_nor_its_other_keys, KT_COUNT(examples))
{
    test_fleet fleet = test_start_fleet(2);
    const char *servers = test_server_lines(&fleet, 0, 2, 0);
    ketama_client *client = test_open_client("#: timeout = 20s\n", servers);
    const char *stuck = test_key_on(client, fleet.servers[0], 0);
    const char *live = test_key_on(client, fleet.servers[1], 0);
    assert_status(test_set(client, live, "Ada"), KETAMA_OK);
    test_write("ketama.conf", test_format("#: timeout = 600ms\n%s", servers));
    test_freeze_server(fleet.servers[0]);

    const char *out = run_example(row, 0, test_format("%s %s", stuck, live)).out;
    const char *timeout = test_format("%s: %s", stuck, fleet.servers[0]->address);
    assert_contains(out, test_format("%s: Ada\n", live));
    const char *after_answer = strstr(out, ": Ada\n");
    assert_contains(after_answer, "tick\n");
    assert_contains(strstr(after_answer, "tick\n"), timeout);
}

TEST(the_loading_example_loads_only_the_first_time)
{
    test_write("ketama.conf", test_format("#: leases = yes\n%s\n", test_start_server("")->address));
    ck_assert_str_eq(test_expect(0, "%s/tests/docs/load", test_build_dir).out,
                     "loading user:42\nAda\n");
    ck_assert_str_eq(test_expect(0, "%s/tests/docs/load", test_build_dir).out, "Ada\n");
}
