/* Notes while servers fail. */
#include "roll.h"

#include <dlfcn.h>
#include <netdb.h>
#include <unistd.h>

/* The two that the host's notes go to while all is well, and then the third. */
static test_fleet order_by_notes(const test_fleet *fleet, const char *host)
{
    roll_write("trial.conf", "#: announce = trial\n#: timeout = 20s\n", fleet, 0, fleet->count);
    /* The second copy may miss its moment on a loaded machine. */
    for (size_t attempt = 0; attempt < 100; attempt++) {
        test_get(roll_open(host, "trial.conf"), "key");
        test_fleet ordered = {0};
        test_server *spare = NULL;
        for (size_t i = 0; i < fleet->count; i++) {
            bool has_note = test_stat(fleet->servers[i], "cmd_set") > 0;
            *(has_note ? &ordered.servers[ordered.count++] : &spare) = fleet->servers[i];
        }
        ordered.servers[ordered.count++] = spare;
        if (ordered.count == KT_NOTE_COPIES + 1 && spare != NULL)
            return ordered;
    }
    ck_abort_msg("the notes are not on two servers");
    return *fleet;
}

TEST(one_server_down_hides_nobody_and_two_leave_a_gap)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 3);
    test_fleet ordered = order_by_notes(&fleet, "web-1");
    test_kill_server(ordered.servers[0]);
    test_get(roll_open("web-1", "pool.conf"), "key");
    test_outcome outcome = test_expect(0, "ketama clients -c pool.conf");
    assert_contains(outcome.out, "web-1");
    assert_contains(outcome.err, "warning: 1 server did not answer");

    test_kill_server(ordered.servers[1]);
    test_get(roll_open("web-1", "pool.conf"), "other key");
    outcome = test_expect(3, "ketama clients -c pool.conf");
    assert_contains(outcome.out, "web-1");
    assert_lacks(outcome.out, "Every client");
    assert_contains(outcome.err, "cannot see every client: ");
    assert_contains(outcome.err, ordered.servers[0]->address);
    assert_contains(outcome.err, ordered.servers[1]->address);
}

TEST(the_only_server_down_is_a_gap)
{
    test_write("pool.conf", test_format(ANNOUNCING "%s\n", test_reserve_server()->address));
    assert_status(test_set(roll_open("web-1", "pool.conf"), "key", "value"), KETAMA_UNAVAILABLE);
    assert_contains(test_expect(3, "ketama clients -c pool.conf").err, " did not answer (cannot");
}

/* A wait for the frozen server would take minutes, and so end the test. */
TEST_EACH(a_frozen_server_with_the_note_holds_up_no_call, KT_NOTE_COPIES)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", "#: announce = yes\n#: timeout = 1h\n", &fleet, 0, 3);
    test_fleet ordered = order_by_notes(&fleet, "web-1");
    ketama_client *client = roll_open("web-1", "pool.conf");
    test_freeze_server(ordered.servers[row]);
    assert_status(test_set(client, test_key_on(client, ordered.servers[2], 0), "value"), KETAMA_OK);
    ketama_server_stats stats = test_stats_of(client, ordered.servers[row]);
    ck_assert_uint_eq(stats.errors + stats.timeouts, 0);
    test_kill_server(ordered.servers[row]);
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-1 library current");
}

TEST(with_both_of_its_servers_frozen_a_note_goes_to_a_third)
{
    test_fleet fleet = test_start_fleet(3);
    roll_write("pool.conf", "#: announce = yes\n#: timeout = 10s\n", &fleet, 0, 3);
    test_fleet ordered = order_by_notes(&fleet, "web-1");
    ketama_client *client = roll_open("web-1", "pool.conf");
    test_freeze_server(ordered.servers[0]);
    test_freeze_server(ordered.servers[1]);
    assert_status(test_set(client, test_key_on(client, ordered.servers[2], 0), "value"), KETAMA_OK);
    test_kill_server(ordered.servers[0]);
    test_kill_server(ordered.servers[1]);
    ck_assert_str_eq(roll_call("-c pool.conf"), "web-1 library current");
}

static atomic_uint lookups;
static atomic_uint lookups_by_the_caller;

/* Stands in for the C library's, so that no name is looked up for real. */
int resolve(const char *name, const char *port, const struct addrinfo *wanted,
            struct addrinfo **found) __asm__("getaddrinfo");

int resolve(const char *name, const char *port, const struct addrinfo *wanted,
            struct addrinfo **found)
{
    union {
        void *symbol;
        __typeof__(resolve) *call;
    } real = {dlsym(RTLD_NEXT, "getaddrinfo")};
    if (name == NULL || strstr(name, ".invalid") == NULL)
        return real.call(name, port, wanted, found);
    lookups++;
    lookups_by_the_caller += gettid() == getpid();
    return EAI_NONAME;
}

/* No deadline could cut a lookup short there. */
TEST(a_note_looks_up_no_name_on_the_callers_thread)
{
    test_fleet fleet = test_start_fleet(1);
    roll_write("routed.conf", "", &fleet, 0, 1);
    test_write("pool.conf", ANNOUNCING "#: route = s: routed.conf\ncache.invalid:11211\n");
    assert_status(test_set(roll_open("web-1", "pool.conf"), "s:key", "value"), KETAMA_OK);
    ck_assert_uint_gt(lookups, 0);
    ck_assert_uint_eq(lookups_by_the_caller, 0);
}

TEST(a_client_says_when_it_owes_hints_and_when_it_distrusts_a_server)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf",
               ANNOUNCING "#: replicas = 2\n#: hint-memory = 1KiB\n#: hint-dir = off\n", &fleet, 0,
               2);
    test_kill_server(fleet.servers[1]);
    ketama_client *client = roll_join("web-1", "pool.conf");
    roll_await("-c pool.conf", "web-1 library current owes_hints", client);
    test_restart_server(fleet.servers[1]);
    test_await_return(client, fleet.servers[1], "key");
    roll_await("-c pool.conf", "web-1 library current", client);

    test_kill_server(fleet.servers[1]);
    for (size_t i = 0; strstr(roll_call("-c pool.conf"), "distrusts") == NULL; i++) {
        require(i < 200, "it never distrusts the server");
        for (size_t key = 0; key < 50; key++)
            test_set(client, test_format("key-%zu-%zu", i, key), "value");
        kt_sleep(50 * KT_MILLISECOND);
    }
}

TEST(a_sweep_warns_if_a_distrustful_client_has_not_yet_marked_the_server)
{
    test_fleet fleet = test_start_fleet(2);
    roll_write("pool.conf", ANNOUNCING "#: replicas = 2\n", &fleet, 0, 2);
    assert_lacks(test_expect(0, "ketama sweep -c pool.conf --apply").err, "distrusts");

    roll_plant(fleet.servers[0], kt_note_row_key(roll_scope(), 70), "1");
    roll_plant(fleet.servers[0], kt_note_slot_key(roll_scope(), 70, 1),
               "1 0 0 0 5 0 -d proxy 1.1.0 web-1");
    assert_contains(test_expect(0, "ketama sweep -c pool.conf --apply").err,
                    "a client on web-1 distrusts a server");
}
