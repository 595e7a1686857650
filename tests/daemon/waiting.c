/* Requests that have to wait for another one of their key. */
#include "daemon/rig.h"

#include "base/buffer.h"

/* With replicas each waits for the one before, so the last wait for longer than the timeout. */
TEST(no_write_is_dropped_for_waiting_behind_earlier_ones)
{
    enum { WRITES = 120 };
    test_fleet fleet = test_start_fleet(2);
    const test_relay *relay = relay_first_server(&fleet);
    test_write("pool.conf", test_format("#: timeout = 1s\n#: replicas = 2\n%s",
                                        test_server_lines(&fleet, 0, 2, 0)));
    int client = test_dial(test_start_proxy("pool.conf", ""));
    assert_reply(client, store_request("set", "count", "0"), "STORED\r\n");
    test_relay_delay(relay, 0, 12 * KT_MILLISECOND);
    kt_buffer requests = {0};
    for (size_t i = 1; i < WRITES; i++)
        kt_buffer_printf(&requests, "incr count 1 noreply\r\n");
    kt_buffer_printf(&requests, "incr count 1\r\n");
    assert_reply(client, test_keep(requests.data), test_format("%d\r\n", WRITES));
}

/* An empty value in a shared line takes a second request, which the set must not overtake. */
TEST(a_get_never_sees_a_later_set)
{
    test_rig rig = start_rig(1, "", "");
    assert_reply(rig.client, store_request("set", "k", ""), "STORED\r\n");
    assert_reply(rig.client, "get other k\r\nmg k v\r\nset k 0 0 3\r\nnew\r\n",
                 "VALUE k 0 0\r\n\r\nEND\r\nVA 0\r\n\r\nSTORED\r\n");
}

static const struct {
    const char *request;
    const char *reply;
} meetings[] = {{"get k\r\n", "VALUE k 0 1\r\n7\r\nEND\r\n"},
                {"touch k 60\r\n", "TOUCHED\r\n"},
                {"incr k 1\r\n", "8\r\n"}};

/* The test is the mover: it has deleted the old copy, and has yet to fill its placeholder. */
TEST_EACH(a_command_that_meets_a_move_waits_for_it, 2 * KT_COUNT(meetings))
{
    test_fleet fleet = test_start_fleet(2);
    const test_server *new_owner = fleet.servers[1];
    bool is_switched = row % 2 == 1;
    test_write("other.conf", test_server_lines(&fleet, !is_switched, !is_switched + 1U, 0));
    write_pool(is_switched ? "#: handoff-from = other.conf\n" : "#: handoff-to = other.conf\n",
               test_server_lines(&fleet, is_switched, is_switched + 1U, 0));
    int client = test_dial(test_start_proxy("pool.conf", ""));
    assert_reply(client, "mn\r\n", "MN\r\n");

    const char *cas = strstr(test_ask(new_owner, "mg k c N3\r\n"), " c") + 2;
    uint64_t looks = test_stat(new_owner, "cmd_get");
    test_send(client, meetings[row / 2].request);
    await(test_stat(new_owner, "cmd_get") >= looks + 3);
    assert_contains(test_ask(new_owner, test_format("ms k 1 C%.*s\r\n7\r\n",
                                                    (int)strspn(cas, "0123456789"), cas)),
                    "HD");
    assert_receives(client, meetings[row / 2].reply);
}
