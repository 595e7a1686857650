/* Hints that outlive the process that made them, on real servers. */
#include "hints/host.h"
#include "policy/backlog.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"
#include "support/proxy.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define PATIENCE (20 * KT_SECOND)

static const struct {
    const char *name, *directives;
    bool shares;
} setups[] = {
    {"replicas", REPLICAS, true},
    {"failover", "#: failover = next\n", true},
    {"replicas on libmemcached", REPLICAS "#: transport = libmemcached\n", true},
    {"failover in a namespace", "#: failover = next\n#: namespace = app:\n", true},
    {"replicas, hint-dir off", REPLICAS "#: hint-dir = off\n", false},
    {"failover, hint-dir off", "#: failover = next\n#: hint-dir = off\n", false},
};

TEST_EACH(short_lived_processes_read_nothing_stale_after_an_outage, KT_COUNT(setups))
{
    enum { KEYS = 1000, EACH = 50 };
    test_host host = test_start_host(4, setups[row].directives, KEYS);
    test_cut_off(&host);
    for (size_t i = 0; i < KEYS; i += EACH)
        test_update_elsewhere(i, i + EACH);
    test_relay_mend(host.relay);
    size_t stale = 0;
    for (size_t i = 0; i < KEYS; i += EACH)
        stale += test_count_stale_elsewhere(i, i + EACH);
    printf("# %s: %zu of %d reads were stale\n", setups[row].name, stale, KEYS);
    fflush(stdout);
    ck_assert(setups[row].shares ? stale == 0 : stale > 100);
    for (kt_time give_up = kt_now() + PATIENCE;
         setups[row].shares && test_count_left(&host, KEYS) > 0;) {
        require(kt_now() < give_up, "no process sends the deletes");
        ck_assert_uint_eq(test_count_stale_elsewhere(0, EACH), 0);
    }
}

TEST(a_hint_that_one_process_has_delivered_is_over_for_all)
{
    enum { KEYS = 600 }; /* enough for the log to be compacted at the end */
    test_host host = test_start_host(2, REPLICAS, KEYS);
    ketama_client *writer = test_join_host();
    ketama_client *idle = test_join_host();
    test_cut_off(&host);
    test_update_keys(writer, 0, KEYS);
    ck_assert_uint_eq(test_first_server_stats(idle, &host).hints, KEYS);
    test_relay_mend(host.relay);
    ck_assert_uint_eq(test_count_stale_elsewhere(0, 10), 0);
    ck_assert_uint_lt(test_read(test_log_path(&host)).length, 1000);

    const char *key = test_key_on(idle, host.relay->front, 0);
    test_ask(host.server, test_format("ms %s 4\r\nlock\r\n", key));
    assert_status(ketama_client_add(idle, TEXT(key), TEXT("mine"), 0, 0, NULL), KETAMA_EXISTS);
    ck_assert_uint_eq(test_first_server_stats(writer, &host).hints, 0);
    ketama_client_close(writer);
    ketama_client_close(idle);
    ck_assert_pstr_eq(test_peek(host.server, key), "lock");
}

TEST(processes_too_brief_to_see_a_server_settle_still_deliver_a_write_in_doubt)
{
    test_host host = test_start_host(2, REPLICAS "#: timeout = 600ms\n", 2);
    test_freeze_server(host.server);
    test_update_elsewhere(0, 1);
    test_thaw_server(host.server);
    for (kt_time give_up = kt_now() + PATIENCE; test_peek(host.server, test_key_at(0).text) != NULL;
         kt_sleep(20 * KT_MILLISECOND)) {
        require(kt_now() < give_up, "no process sends the delete");
        ck_assert_uint_eq(test_count_stale_elsewhere(0, 1), 0);
    }
}

TEST(a_lock_that_a_new_process_takes_after_the_server_has_settled_is_kept)
{
    test_host host = test_start_host(2, REPLICAS "#: timeout = 600ms\n", 0);
    const char *key = test_key_on(test_open_file("pool.conf", NULL), host.relay->front, 0);
    test_freeze_server(host.server);
    test_expect(0, "ketama set -c pool.conf %s late", key);
    test_thaw_server(host.server);
    test_get(test_open_file("pool.conf", "z0"), key);
    kt_sleep(KT_SETTLING_TIME);
    assert_status(
        ketama_client_add(test_open_file("pool.conf", NULL), TEXT(key), TEXT("mine"), 0, 0, NULL),
        KETAMA_OK);
    ck_assert_pstr_eq(test_peek(host.server, key), "mine");
}

/* The records of one append have one date. */
TEST(writes_that_are_missed_together_are_logged_together)
{
    enum { KEYS = 1000 };
    test_host host = test_start_host(2, REPLICAS "#: timeout = 10s\n", 0);
    test_cut_off(&host);
    ketama_write *writes = test_keep(calloc(KEYS, sizeof *writes));
    for (size_t i = 0; i < KEYS; i++) {
        const char *key = test_format("%zu", i);
        writes[i] =
            (ketama_write){.key = key, .key_length = strlen(key), .value = "v", .value_length = 1};
    }
    ketama_status results[KEYS];
    assert_status(
        ketama_client_set_many(test_open_file("pool.conf", NULL), writes, KEYS, results, NULL),
        KETAMA_OK);
    size_t records = 0;
    size_t appends = 0;
    kt_time date = 0;
    kt_span log = test_read(test_log_path(&host));
    for (kt_record record; kt_record_read(&log, &record); date = record.date, records++)
        appends += record.date != date;
    ck_assert_uint_eq(records, KEYS);
    ck_assert_uint_lt(appends, KEYS / 10);
}

TEST(a_new_process_sends_no_deletes_to_a_server_that_it_has_not_heard_from)
{
    test_host host = test_start_host(2, REPLICAS, 10);
    test_cut_off(&host);
    test_update_elsewhere(0, 10);
    test_relay_blackhole(host.relay);
    ketama_client *client = test_open_file("pool.conf", "z1");
    ck_assert_str_eq(test_get(client, test_key_at(0).text), "new");
    ketama_server_stats stats = test_first_server_stats(client, &host);
    ck_assert(stats.hints == 10 && stats.calls == 0);
}

TEST_EACH(closing_a_client_delivers_what_it_can, 2)
{
    enum { KEYS = 20 };
    test_host host = test_start_host(
        2, REPLICAS "#: hint-dir = off\n#: timeout = 2s\n#: failure-limit = 1\n", KEYS);
    ketama_client *client = test_join_host();
    if (row == 0)
        test_cut_off(&host);
    else
        test_relay_blackhole(host.relay);
    test_update_keys(client, 0, row == 0 ? KEYS : 1);
    test_relay_mend(host.relay);
    ketama_client_close(client);
    ck_assert_uint_eq(test_count_left(&host, row == 0 ? KEYS : 1), 0);
}

TEST(an_idle_proxy_delivers_the_hints_of_other_processes)
{
    test_host host = test_start_host(2, REPLICAS, 10);
    test_start_proxy("pool.conf", "");
    test_cut_off(&host);
    test_update_elsewhere(0, 10);
    test_relay_mend(host.relay);
    for (kt_time give_up = kt_now() + PATIENCE; test_count_left(&host, 10) > 0;
         kt_sleep(20 * KT_MILLISECOND))
        require(kt_now() < give_up, "the proxy sends no deletes");
}

TEST_EACH(the_tool_says_when_a_write_missed_a_replica, 2)
{
    test_host host = test_start_host(2, row == 0 ? REPLICAS : REPLICAS "#: hint-dir = off\n", 0);
    ck_assert_str_eq(
        test_expect(0, "ketama set -c pool.conf a 1 && ketama set -c pool.conf b 1").err, "");
    test_cut_off(&host);
    static const char *const writes[] = {"set a 2", "delete b"};
    for (size_t i = 0; i < KT_COUNT(writes); i++) {
        const char *said = test_expect(0, "ketama -c pool.conf %s", writes[i]).err;
        assert_contains(said,
                        test_format("warning: %s missed this write: ", host.relay->front->address));
        assert_contains(said,
                        row == 0 ? "will ignore that server's stale value" : "Repeat the command");
    }
    test_relay_mend(host.relay);
    test_outcome read = test_expect(0, "KETAMA_ZONE=z0 ketama get -c pool.conf a");
    ck_assert_str_eq(read.out, row == 0 ? "2" : "1");
    ck_assert_str_eq(read.err, "");
    test_expect(row == 0 ? 1 : 0, "KETAMA_ZONE=z0 ketama get -c pool.conf b");
}

TEST(an_overflow_is_shared_until_one_sweep_ends_it)
{
    enum { KEYS = 600 };
    test_host host = test_start_host(2, REPLICAS "#: hint-memory = 4KiB\n", KEYS);
    test_cut_off(&host);
    for (size_t i = 0; i < KEYS; i += 100)
        test_update_elsewhere(i, i + 100);
    ck_assert_uint_lt(test_read(test_log_path(&host)).length, 25 << 10);
    test_relay_mend(host.relay);
    for (size_t i = 0; i < KEYS; i += 100)
        ck_assert_uint_eq(test_count_stale_elsewhere(i, i + 100), 0);
    const char *floor = test_ask(host.server, "mg ketama:floor c\r\n");
    assert_contains(floor, "HD c");

    /* What one process writes again, the next believes. */
    ketama_client *client = test_join_host();
    const char *key = test_key_on(client, host.relay->front, 0);
    test_expect(0, "ketama set -c pool.conf %s 7", key);
    uint64_t number = 0;
    assert_status(ketama_client_incr(client, TEXT(key), 1, &number, NULL), KETAMA_OK);
    ck_assert(number == 8 && test_first_server_stats(client, &host).distrusted);
    ck_assert_str_eq(test_ask(host.server, "mg ketama:floor c\r\n"), floor);

    test_expect(0, "ketama sweep -c pool.conf --apply");
    test_run("KETAMA_ZONE=z0 ketama get -c pool.conf any");
    ck_assert(!test_first_server_stats(client, &host).distrusted);
    ck_assert_uint_eq(test_count_left(&host, KEYS), 0);
    ketama_client_close(client);
}

TEST(migrate_deletes_the_old_values_that_the_host_has_hints_for)
{
    enum { KEYS = 20 };
    test_host host = test_start_host(2, REPLICAS, KEYS);
    test_fleet next = test_start_fleet(2);
    test_write("new.conf", test_format(REPLICAS "%s", test_server_lines(&next, 0, 2, 2)));
    test_cut_off(&host);
    test_update_elsewhere(0, KEYS);
    test_relay_mend(host.relay);
    test_expect(0, "export KETAMA_CONF=pool.conf; ketama handoff start new.conf && "
                   "ketama handoff switch && ketama migrate --apply && ketama handoff finish");
    ck_assert_uint_eq(test_count_left(&host, KEYS), 0);
    for (size_t i = 0; i < next.count; i++)
        ck_assert_uint_eq(test_count_left(&(test_host){.server = next.servers[i]}, KEYS), 0);
}

TEST(a_reload_to_another_folder_keeps_what_is_owed_and_shares_what_follows)
{
    enum { KEYS = 20 };
    test_host host = test_start_host(2, REPLICAS "#: reload-interval = 10ms\n", KEYS);
    ketama_client *client = test_join_host();
    test_cut_off(&host);
    test_update_keys(client, 0, KEYS / 2);
    test_replace("pool.conf", test_format("#: hint-dir = other\n%s", test_read("pool.conf").start));
    for (kt_time give_up = kt_now() + PATIENCE; access("other", F_OK) != 0;
         kt_sleep(10 * KT_MILLISECOND)) {
        require(kt_now() < give_up, "the client keeps to the first folder");
        test_get(client, "any");
    }
    test_update_elsewhere(KEYS / 2, KEYS);
    test_relay_mend(host.relay);
    ck_assert_uint_eq(test_first_server_stats(client, &host).hints, KEYS);
    test_await_return(client, host.relay->front, "any");
    ck_assert_uint_eq(test_count_left(&host, KEYS), 0);
    ketama_client_close(client);
}

enum { WRITERS = 3, KEYS_EACH = 40, ALL_KEYS = WRITERS * KEYS_EACH, WRITE_LIMIT = 100000 };

/* In memory that all the processes share. */
typedef struct ledger {
    atomic_uint versions;
    atomic_uint acknowledged[ALL_KEYS];
} ledger;

static ledger *open_ledger(void)
{
    void *book =
        mmap(NULL, sizeof(ledger), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    ck_assert(book != MAP_FAILED);
    return book;
}

/* Each key has one writer, so its versions only rise. */
static void write_version(ketama_client *client, ledger *book, size_t writer)
{
    unsigned version = atomic_fetch_add(&book->versions, 1) + 1;
    size_t number = writer * KEYS_EACH + kt_mix(version) % KEYS_EACH;
    char value[16];
    snprintf(value, sizeof value, "%u", version);
    if (test_set(client, test_key_at(number).text, value) == KETAMA_OK)
        atomic_store(&book->acknowledged[number], version);
}

static void require_fresh(ketama_client *client, ledger *book, size_t number)
{
    unsigned acknowledged = atomic_load(&book->acknowledged[number]);
    const char *value = test_get(client, test_key_at(number).text);
    require(value[0] == '[' || strtoul(value, NULL, 10) >= acknowledged, "key %zu is %s after %u",
            number, value, acknowledged);
}

static pid_t start_writer(ledger *book, size_t writer)
{
    pid_t child = fork();
    if (child != 0)
        return child;
    ketama_client *client = test_join_host();
    for (size_t i = 0; i < WRITE_LIMIT; i++)
        write_version(client, book, writer);
    _exit(0);
}

/* The little memory has the log compacted often, so some die in the middle of that. */
TEST(writers_that_are_killed_at_random_moments_leave_nothing_stale)
{
    enum { OUTAGES = 4, KILLS = 15 };
    test_host host =
        test_start_host(2, REPLICAS "#: hint-memory = 12KiB\n#: timeout = 10s\n", ALL_KEYS);
    ledger *book = open_ledger();
    uint64_t seed = 1;
    for (size_t outage = 0; outage < OUTAGES; outage++) {
        test_cut_off(&host);
        pid_t writers[WRITERS];
        for (size_t i = 0; i < WRITERS; i++)
            writers[i] = start_writer(book, i);
        for (size_t kill_count = 0; kill_count < KILLS + WRITERS; kill_count++) {
            for (unsigned until = atomic_load(&book->versions) + test_between(&seed, 1, 150);
                 atomic_load(&book->versions) < until;)
                kt_sleep(100 * KT_MICROSECOND);
            size_t victim = kill_count % WRITERS;
            kill(writers[victim], SIGKILL);
            require(test_wait(writers[victim]) == 128 + SIGKILL, "a writer ended by itself");
            writers[victim] = kill_count < KILLS ? start_writer(book, victim) : 0;
        }
        test_relay_mend(host.relay);
        ketama_client *reader = test_join_host();
        ketama_server_stats stats = test_first_server_stats(reader, &host);
        ck_assert(stats.hints > KEYS_EACH && !stats.distrusted);
        for (size_t i = 0; i < ALL_KEYS; i++) {
            require_fresh(reader, book, i);
            write_version(reader, book, i % WRITERS);
        }
        ketama_client_close(reader);
    }
}

typedef struct worker {
    pthread_t thread;
    ketama_client *writer, *reader;
    ledger *book;
    size_t index;
} worker;

enum { THREAD_WRITES = 500 };

static void *write_and_read(void *context)
{
    const worker *self = context;
    for (size_t i = 0; i < THREAD_WRITES; i++) {
        write_version(self->writer, self->book, self->index);
        require_fresh(self->reader, self->book, (i * 7 + self->index) % ALL_KEYS);
    }
    return NULL;
}

THREADED_TEST(a_hint_is_seen_before_the_next_read_on_any_thread)
{
    test_host host =
        test_start_host(2, REPLICAS "#: hint-memory = 12KiB\n#: timeout = 10s\n", ALL_KEYS);
    worker workers[WRITERS];
    worker like = {.writer = test_join_host(), .reader = test_join_host(), .book = open_ledger()};
    for (size_t i = 0; i < WRITERS; i++) {
        workers[i] = like;
        workers[i].index = i;
        ck_assert_int_eq(pthread_create(&workers[i].thread, NULL, write_and_read, &workers[i]), 0);
    }
    for (unsigned step = 1; step * 100 < WRITERS * THREAD_WRITES; step++) {
        while (atomic_load(&like.book->versions) < step * 100)
            kt_sleep(KT_MILLISECOND);
        if (step % 2 == 1)
            test_cut_off(&host);
        else
            test_relay_mend(host.relay);
    }
    for (size_t i = 0; i < WRITERS; i++)
        pthread_join(workers[i].thread, NULL);
    ck_assert_uint_gt(test_first_server_stats(like.writer, &host).errors, 0);
    ketama_client_close(like.writer);
    ketama_client_close(like.reader);
}
