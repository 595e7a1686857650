/* More clients than slots. */
#include "roll.h"

#include <pthread.h>
#include <stdlib.h>

#define FILLER "1 9 1 0 0 0 - library 1.0.0 filler"

static void run_briefly(const char *path)
{
    ketama_client *client = NULL;
    require(ketama_client_open(&client, path, NULL, NULL) == KETAMA_OK &&
                test_set(client, "key", "value") == KETAMA_OK,
            "a brief client failed");
    ketama_client_close(client);
}

TEST(short_lived_processes_come_to_share_a_note_that_hides_no_other)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    test_write("stuck.conf", test_format(ANNOUNCING "%s\n", fleet.servers[0]->address));
    setenv("KETAMA_HOST", "php-1", 1);
    for (size_t i = 0; i < 1000; i++)
        run_briefly("pool.conf");
    ck_assert_uint_le(test_stat(fleet.servers[0], "total_items"), 1000 + 2 * 2 * KT_NOTE_COLUMNS);

    run_briefly("stuck.conf");
    run_briefly("pool.conf");
    const char *listed = roll_call("-c pool.conf");
    assert_contains(listed, "+ current");
    assert_contains(listed, " behind");
}

TEST(a_shared_note_is_read_while_it_is_fresh_and_then_renewed)
{
    test_fleet fleet = test_start_fleet(1);
    test_server *server = fleet.servers[0];
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    roll_fill(server, 0, KT_FIRST_SHARED_ROW, FILLER);
    roll_join("php-1", "pool.conf");
    ck_assert_str_eq(roll_call("-c pool.conf"), "filler library behind; php-1 library+ current");

    uint64_t before = roll_stores(&fleet);
    uint64_t processes = 0;
    for (; test_stat(server, "cas_hits") == 0; processes++) {
        require(processes < 1000, "the note is never renewed");
        run_briefly("pool.conf");
        kt_sleep(10 * KT_MILLISECOND);
    }
    /* Their own writes, and one mark and note. */
    ck_assert_uint_eq(roll_stores(&fleet) - before, processes + 2);
}

TEST(with_no_slot_left_the_census_is_incomplete)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    roll_fill(fleet.servers[0], 0, KT_NOTE_ROWS, FILLER);
    roll_join("web-1", "pool.conf");
    test_outcome outcome = test_run("ketama clients -c pool.conf --json");
    assert_contains(outcome.err, "has no room for the heartbeats of so many clients");
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "whole")));
}

/* Most of them find their slots taken by others. */
TEST(each_of_a_thousand_hosts_is_named)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    roll_fill(fleet.servers[0], 0, KT_FIRST_SHARED_ROW, FILLER);
    for (size_t first = 0; first < 1000; first += 200) {
        for (size_t host = first; host < first + 200; host++) {
            setenv("KETAMA_HOST", test_format("web-%zu", host), 1);
            run_briefly("pool.conf");
        }
        const char *listed = test_run("ketama clients -c pool.conf").out;
        for (size_t host = first; host < first + 200; host++)
            require(strstr(listed, test_format("\nweb-%zu ", host)) != NULL, "web-%zu", host);
    }
}

static void *reload_and_write(void *client)
{
    for (size_t i = 0; i < 50; i++) {
        ketama_client_reload(client, NULL, NULL);
        require(test_set(client, "key", "value") == KETAMA_OK, "write %zu", i);
    }
    return NULL;
}

THREADED_TEST(the_threads_of_a_client_leave_one_note)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 2);
    ketama_client *client = roll_open("web-1", "pool.conf");
    pthread_t threads[4];
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, reload_and_write, client), 0);
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    roll_await("-c pool.conf", "web-1 library current", client);
}
