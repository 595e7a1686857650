/* Flush, stats and version: the verbs that go to servers and not to a key. */
#include "rig.h"
#include "support/command.h"

#include <stdlib.h>

static const char *lines_of(const answer *got)
{
    require(got->item.value != NULL && strlen(got->item.value) == got->item.length,
            "the item has no text");
    assert_lacks(got->item.value, "\r");
    return test_format("\n%s\n", got->item.value);
}

static size_t count_lines(const answer *got, const char *start)
{
    size_t count = 0;
    for (const char *line = lines_of(got) + 1; *line != '\0'; line = strchr(line, '\n') + 1)
        count += *line != '\n' && strncmp(line, start, strlen(start)) == 0;
    return count;
}

static uint64_t flushes_at(const rig *on, size_t server)
{
    const char *address = on->fleet.servers[server]->address;
    const char *lines =
        lines_of(expect(on, REQUEST(.verb = KETAMA_STATS, .server = address), KETAMA_OK));
    assert_contains(lines, "\ncmd_flush ");
    return strtoull(strstr(lines, "\ncmd_flush ") + strlen("\ncmd_flush "), NULL, 10);
}

/* In a handoff a key can move from a server that is not flushed yet to one that is. */
static uint64_t rounds_of_a_flush(const rig *on)
{
    return on->setup == HANDOFF_TO || on->setup == HANDOFF_FROM ? 2 : 1;
}

static void check_stats_and_version(const rig *on, const char *version)
{
    const answer *all_stats = expect(on, REQUEST(.verb = KETAMA_STATS), KETAMA_OK);
    const answer *all_versions =
        expect(on, REQUEST(.verb = KETAMA_SERVER_VERSION, KEY("a b")), KETAMA_OK);
    ck_assert_uint_eq(count_lines(all_versions, ""), RIG_SERVERS);
    size_t lines = 0;
    for (size_t i = 0; i < RIG_SERVERS; i++) {
        const char *address = on->fleet.servers[i]->address;
        int process = on->fleet.servers[i]->process;
        const answer *stats =
            expect(on, REQUEST(.verb = KETAMA_STATS, .server = address), KETAMA_OK);
        assert_contains(lines_of(stats), test_format("\npid %d\n", process));
        assert_contains(lines_of(stats), "\nlimit_maxbytes 67108864\n");
        ck_assert_uint_eq(count_lines(stats, "END") + count_lines(stats, "STAT"), 0);
        assert_contains(lines_of(all_stats), test_format("\n%s pid %d\n", address, process));
        ck_assert_uint_eq(count_lines(all_stats, test_format("%s ", address)),
                          count_lines(stats, ""));
        lines += count_lines(stats, "");

        const answer *one =
            expect(on, REQUEST(.verb = KETAMA_SERVER_VERSION, .server = address), KETAMA_OK);
        ck_assert_pstr_eq(one->item.value, version);
        assert_contains(lines_of(all_versions), test_format("\n%s %s\n", address, version));
    }
    ck_assert_uint_eq(count_lines(all_stats, ""), lines);
}

static void check_flush(const rig *on)
{
    enum { KEYS = 12 };
    uint64_t before[RIG_SERVERS];
    for (size_t i = 0; i < RIG_SERVERS; i++)
        before[i] = flushes_at(on, i);
    expect(on, REQUEST(.verb = KETAMA_FLUSH, .server = on->fleet.servers[1]->address), KETAMA_OK);
    for (size_t i = 0; i < RIG_SERVERS; i++)
        ck_assert_uint_eq(flushes_at(on, i), before[i] + (i == 1));

    for (size_t i = 0; i < KEYS; i++)
        plant(on, REQUEST(KEY(test_format("r:%zu", i)), VALUE("v")));
    expect(on, REQUEST(.verb = KETAMA_FLUSH), KETAMA_OK);
    for (size_t i = 0; i < RIG_SERVERS; i++)
        ck_assert_uint_eq(flushes_at(on, i), before[i] + (i == 1) + rounds_of_a_flush(on));
    for (size_t i = 0; i < KEYS; i++)
        expect(on, REQUEST(.verb = KETAMA_GET, KEY(test_format("r:%zu", i))), KETAMA_NOT_FOUND);
}

/* Each round stores two sets of keys with a flush between them, and then reads both. */
static void check_order_around_flushes(const rig *on)
{
    enum { KEYS = 8, ROUNDS = 3, COUNT = ROUNDS * (5 * KEYS + 1) };
    ketama_request requests[COUNT];
    ketama_status wanted[COUNT] = {KETAMA_OK};
    size_t count = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        const char *early[KEYS];
        const char *late[KEYS];
        for (size_t i = 0; i < KEYS; i++) {
            early[i] = key_for(on, test_format("early-%zu-%zu", round, i));
            late[i] = key_for(on, test_format("late-%zu-%zu", round, i));
            requests[count++] = REQUEST(.verb = KETAMA_SET, KEY(early[i]), VALUE("v"));
            requests[count++] = REQUEST(.verb = KETAMA_GET, KEY(early[i]));
        }
        requests[count++] = REQUEST(.verb = KETAMA_FLUSH);
        for (size_t i = 0; i < KEYS; i++) {
            requests[count++] = REQUEST(.verb = KETAMA_ADD, KEY(late[i]), VALUE("v"));
            wanted[count] = KETAMA_NOT_FOUND;
            requests[count++] = REQUEST(.verb = KETAMA_GET, KEY(early[i]));
            requests[count++] = REQUEST(.verb = KETAMA_GET, KEY(late[i]));
        }
    }
    const answer *answers = run_all(on, requests, count);
    for (size_t i = 0; i < count; i++)
        check_answer(&answers[i], wanted[i], NULL,
                     test_format("%srequest %zu: ", circumstances(on), i), __FILE__, __LINE__);
}

static void check_with_a_dead_server(const rig *on)
{
    const char *dead = on->fleet.servers[1]->address;
    uint64_t before[] = {flushes_at(on, 0), flushes_at(on, 2)};
    for (ketama_verb verb = KETAMA_FLUSH; verb <= KETAMA_SERVER_VERSION; verb++) {
        const answer *one = expect(on, REQUEST(.verb = verb, .server = dead), KETAMA_UNAVAILABLE);
        ck_assert_str_eq(one->diag.server, dead);
        const answer *all = expect(on, REQUEST(.verb = verb), KETAMA_UNAVAILABLE);
        ck_assert_str_eq(all->diag.server, dead);
        for (size_t i = 0; i < RIG_SERVERS && verb != KETAMA_FLUSH; i++)
            ck_assert((count_lines(all, on->fleet.servers[i]->address) > 0) == (i != 1));
    }
    ck_assert_uint_eq(flushes_at(on, 0), before[0] + rounds_of_a_flush(on));
    ck_assert_uint_eq(flushes_at(on, 2), before[1] + rounds_of_a_flush(on));
}

TEST_EACH(the_server_verbs_reach_every_server_or_the_one_named, SETUPS)
{
    const char *version = strchr(test_expect(0, "memcached -V").out, ' ') + 1;
    version = test_format("%.*s", (int)strcspn(version, "\n"), version);
    rig on = start_rig(row, "");
    while (next_way(&on)) {
        check_stats_and_version(&on, version);
        check_flush(&on);
        check_order_around_flushes(&on);
    }
    test_kill_server(on.fleet.servers[1]);
    for (on.ways_begun = 0; next_way(&on);)
        check_with_a_dead_server(&on);
}

/* A server's clock moves once a second, so a delay of 2 seconds ends within the next one. */
TEST(a_flush_with_a_delay_drops_items_only_later)
{
    enum { DAY = 24 * 60 * 60 };
    test_fleet fleet = test_start_fleet(TEST_TRANSPORTS * WAYS);
    size_t used = 0;
    for (size_t transport = 0; transport < TEST_TRANSPORTS; transport++) {
        rig on = rig_around(test_open_client(test_format(CALM "%s", test_transports[transport]),
                                             test_server_lines(&fleet, 0, fleet.count, 0)));
        while (next_way(&on)) {
            const test_server *server = fleet.servers[used++];
            test_ask(server, "set theirs 0 0 1\r\nv\r\n");
            ketama_request flush = REQUEST(.verb = KETAMA_FLUSH, .server = server->address);
            /* memcached takes a delay of over 30 days for a date. */
            const uint32_t delays[] = {1000, 40 * DAY};
            for (size_t i = 0; i < KT_COUNT(delays); i++) {
                flush.ttl_seconds = delays[i];
                expect(&on, flush, KETAMA_OK);
                const char *oldest = strstr(test_ask(server, "stats settings\r\n"), " oldest ");
                ck_assert_int_ge(strtol(oldest + strlen(" oldest "), NULL, 10), delays[i] - 60);
                ck_assert_pstr_eq(test_peek(server, "theirs"), "v");
            }
            flush.ttl_seconds = 2;
            expect(&on, flush, KETAMA_OK);
        }
    }
    kt_time give_up = kt_now() + PATIENCE;
    for (size_t i = 0; i < fleet.count; i++) {
        for (; test_peek(fleet.servers[i], "theirs") != NULL; kt_sleep(20 * KT_MILLISECOND))
            require(kt_now() < give_up, "server %zu is never flushed", i);
    }
}

TEST_EACH(a_server_that_forbids_flushing_is_an_error, TEST_TRANSPORTS)
{
    test_server *server = test_start_server("-F");
    rig on = rig_around(test_open_client(test_format(CALM "%s", test_transports[row]),
                                         test_server_lines(&(test_fleet){{server}, 1}, 0, 1, 0)));
    plant(&on, REQUEST(KEY("k"), VALUE("v")));
    while (next_way(&on)) {
        const answer *got = expect(&on, REQUEST(.verb = KETAMA_FLUSH), KETAMA_SERVER_ERROR);
        ck_assert_str_eq(got->diag.server, server->address);
        expect_value(&on, REQUEST(.verb = KETAMA_GET, KEY("k")), "v");
    }
}
