/* twemproxy's named shards, imported and held against where the real nutcracker stores keys. */
#include "base/buffer.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"
#include "support/talk.h"

#include <stdlib.h>
#include <unistd.h>

enum { SERVERS = 4, KEYS = 300, USUAL_ROUNDS = 8 };

static void store_through_nutcracker(test_server *proxy)
{
    test_launch_nutcracker(proxy);
    kt_buffer requests = {0};
    for (size_t i = 0; i < KEYS; i++)
        kt_buffer_printf(&requests, "set %s 0 0 1\r\nv\r\n", test_key_at(i).text);
    int connection = test_dial(proxy);
    test_send(connection, test_keep(requests.data));
    test_receive(connection, KEYS * strlen("STORED\r\n"));
    close(connection);
    test_kill_server(proxy);
}

static void assert_holds_its_keys(const test_server *server, const ketama_pool *pool)
{
    kt_buffer request = {0};
    kt_buffer expected = {0};
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        kt_buffer_printf(&request, "%s %s", i == 0 ? "get" : "", key.text);
        if (strcmp(test_owner(pool, key.text), server->address) == 0)
            kt_buffer_printf(&expected, "VALUE %s 0 1\r\nv\r\n", key.text);
    }
    kt_buffer_printf(&request, "\r\nflush_all\r\n");
    kt_buffer_printf(&expected, "END\r\nOK\r\n");
    require(strcmp(test_ask(server, test_keep(request.data)), test_keep(expected.data)) == 0,
            "nutcracker gives %s other keys under\n%s", server->address,
            test_read("proxy.yml").start);
}

static void assert_placed_as_by_nutcracker(const test_fleet *fleet, const char *servers)
{
    test_server *proxy = test_reserve_server();
    test_write("proxy.yml", test_format("p:\n  listen: %s\n  hash: md5\n  servers:\n%s",
                                        proxy->address, servers));
    const ketama_pool *pool = test_pool(test_expect(0, "ketama import proxy.yml").out);
    store_through_nutcracker(proxy);
    for (size_t i = 0; i < fleet->count; i++)
        assert_holds_its_keys(fleet->servers[i], pool);
}

static unsigned long rounds(void)
{
    const char *wanted = getenv("SHARD_ROUNDS");
    return wanted != NULL ? strtoul(wanted, NULL, 10) : USUAL_ROUNDS;
}

TEST(one_address_under_several_names_is_placed_as_by_nutcracker)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    uint64_t seed = 554;
    for (unsigned long round = 0; round < rounds(); round++) {
        const char *servers = "";
        uint32_t unnamed = test_between(&seed, 0, 2 * SERVERS);
        for (uint32_t i = 0, lines = test_between(&seed, SERVERS + 1, 30); i < lines; i++) {
            const char *address = fleet.servers[test_between(&seed, 0, SERVERS - 1)]->address;
            const char *name = test_format(" s%u-%u", test_between(&seed, 0, 200), i);
            servers = test_format("%s   - %s:%u%s\n", servers, address, test_between(&seed, 1, 9),
                                  i == unnamed ? "" : name);
        }
        assert_placed_as_by_nutcracker(&fleet, servers);
    }
}

/* Of the names. A label has 272 bytes, so the cut goes through the counter, the dash or the name.
 */
static const int lengths[][SERVERS] = {
    {270, 270, 270, 270}, {268, 269, 270, 269}, {271, 272, 273, 300}, {260, 270, 271, 290}};

TEST(long_names_are_cut_as_by_nutcracker)
{
    test_fleet fleet = test_start_fleet(SERVERS);
    for (size_t i = 0; i < KT_COUNT(lengths); i++) {
        const char *differing = "";
        const char *alike = "";
        for (int s = 0; s < SERVERS; s++) {
            /* The last has over 100 labels. */
            const char *line =
                test_format("   - %s:%d", fleet.servers[s]->address, s < SERVERS - 1 ? 1 : 7);
            differing =
                test_format("%s%s %c%0*d\n", differing, line, 'a' + s, lengths[i][s] - 1, 0);
            alike = test_format("%s%s %0*d\n", alike, line, lengths[i][s], SERVERS - s);
        }
        assert_placed_as_by_nutcracker(&fleet, differing);
        assert_placed_as_by_nutcracker(&fleet, alike);
    }
}
