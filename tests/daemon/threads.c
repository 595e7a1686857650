/* --threads. */
#include "daemon/rig.h"

enum { CLIENTS = 8, ROUNDS = 50 };

THREADED_TEST_EACH(each_thread_has_one_connection_to_a_server_and_the_counts_add_up, 2)
{
    size_t threads = row == 0 ? 1 : 4;
    const test_server *pages = test_reserve_server();
    test_rig rig = start_rig(
        1, "", test_format("--metrics %s %s", pages->address, row == 0 ? "" : "--threads 4"));
    const test_server *server = rig.fleet.servers[0];
    uint64_t before = test_stat(server, "total_connections");
    assert_reply(rig.client, store_request("set", "count", "0"), "STORED\r\n");
    int clients[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++)
        clients[i] = test_dial(rig.proxy);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < CLIENTS; i++)
            test_send(clients[i],
                      test_format("incr count 1 noreply\r\n%s",
                                  store_request("add", test_format("%zu:%zu", round, i), "v")));
        if (round % 10 == 0)
            assert_contains(ask_http(pages, "GET /metrics"), "200 OK");
        for (size_t i = 0; i < CLIENTS; i++)
            assert_receives(clients[i], "STORED\r\n");
    }
    ck_assert_uint_eq(test_stat(server, "total_connections") - before - 1, threads);
    assert_reply(rig.client, "get count\r\n",
                 found_reply("count", test_format("%d", CLIENTS * ROUNDS)));
    ck_assert_uint_eq(test_stat(rig.proxy, "incr_hits"), (uint64_t)CLIENTS * ROUNDS);
    ck_assert_uint_eq(test_stat(rig.proxy, "threads"), threads);
}
