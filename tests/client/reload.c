/* A client whose file changes while it works. */
#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { THREADS = 4, KEYS = 400, RELOADS = 1000, STEADY_SERVERS = 3 };

typedef struct traffic {
    ketama_client *client;
    bool affected[KEYS];
    atomic_bool stop;
    atomic_size_t calls;
    atomic_size_t failures;
    atomic_size_t wrong_misses;
} traffic;

static void *make_traffic(void *context)
{
    traffic *shared = context;
    while (!atomic_load(&shared->stop)) {
        size_t call = atomic_fetch_add(&shared->calls, 1);
        test_key key = test_key_at(call % KEYS);
        ketama_item item = {0};
        ketama_status status =
            call % 7 == 0 ? test_set(shared->client, key.text, key.text)
                          : ketama_client_get(shared->client, key.text, key.length, &item, NULL);
        if (status == KETAMA_NOT_FOUND)
            atomic_fetch_add(&shared->wrong_misses, !shared->affected[call % KEYS]);
        else
            atomic_fetch_add(&shared->failures,
                             status != KETAMA_OK ||
                                 (item.value != NULL && strcmp(item.value, key.text) != 0));
        ketama_item_clear(&item);
    }
    return NULL;
}

/* Ends on the first file, with no call in flight. */
static void reload_under_traffic(traffic *shared, const char *const files[2], size_t reloads)
{
    pthread_t threads[THREADS];
    atomic_store(&shared->stop, false);
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, make_traffic, shared);
    for (size_t i = 1; i <= reloads; i++) {
        size_t calls = atomic_load(&shared->calls);
        ketama_change change;
        test_replace("pool.conf", files[i % 2]);
        require(ketama_client_reload(shared->client, &change, NULL) == KETAMA_OK,
                "reload %zu failed", i);
        require(change.moved > 0 && change.needless == 0, "reload %zu moved the wrong keys", i);
        while (atomic_load(&shared->calls) < calls + THREADS)
            kt_sleep(50 * KT_MICROSECOND);
    }
    atomic_store(&shared->stop, true);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

THREADED_TEST_EACH(a_thousand_reloads_under_traffic_disturb_nothing, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(STEADY_SERVERS + 1);
    /* With one connection to each server, any other is a reconnect. */
    const char *directives = test_format(
        "%s#: pin = 3/3\n#: max-connections = 1\n#: timeout = 20s\n#: reload-interval = off\n",
        test_transports[row]);
    const char *const files[] = {
        test_format("%s%s", directives, test_server_lines(&fleet, 0, STEADY_SERVERS, 0)),
        test_format("%s%s", directives, test_server_lines(&fleet, 0, STEADY_SERVERS + 1, 0))};
    traffic *shared = test_keep(calloc(1, sizeof *shared));
    shared->client = test_open_client(files[0], "");
    const ketama_pool *grown = test_pool(files[1]);
    for (size_t i = 0; i < KEYS; i++) {
        test_key key = test_key_at(i);
        shared->affected[i] = ketama_pool_locate(grown, key.text, key.length) == STEADY_SERVERS;
        require(test_set(shared->client, key.text, key.text) == KETAMA_OK, "cannot store %s",
                key.text);
    }
    uint64_t connections[STEADY_SERVERS];
    for (size_t i = 0; i < STEADY_SERVERS; i++)
        connections[i] = test_stat(fleet.servers[i], "total_connections");

    reload_under_traffic(shared, files, RELOADS / 10);
    size_t heap = test_heap_in_use();
    size_t descriptors = test_open_descriptors();
    reload_under_traffic(shared, files, RELOADS);

    ck_assert_uint_eq(shared->failures, 0);
    ck_assert_uint_eq(shared->wrong_misses, 0);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
    /* Room for what the allocator caches, and for a slot per thread that held an old pool. */
    ck_assert_uint_lt(test_heap_in_use(), heap + (48 << 10));
    for (size_t i = 0; i < STEADY_SERVERS; i++)
        ck_assert_uint_eq(test_stat(fleet.servers[i], "total_connections"), connections[i] + 1);
}

typedef struct reports {
    size_t good;
    size_t bad;
    ketama_change change;
} reports;

static void count_report(void *context, ketama_status status, const ketama_change *change,
                         const ketama_diag *diag)
{
    reports *heard = context;
    heard->good += status == KETAMA_OK;
    heard->bad += diag != NULL;
    if (change != NULL)
        heard->change = *change;
}

TEST(a_client_follows_its_file_by_itself)
{
    test_fleet fleet = test_start_fleet(2);
    const char *head = "#: reload-interval = 0ms\n";
    test_write("pool.conf", test_format("%s%s name=cache\n", head, fleet.servers[0]->address));
    reports heard = {0};
    ketama_client_options options = {
        .size = sizeof options, .on_reload = count_report, .context = &heard};
    ketama_client *client = NULL;
    assert_status(ketama_client_open(&client, "pool.conf", &options, NULL), KETAMA_OK);
    assert_status(test_set(client, "k", "first"), KETAMA_OK);

    test_replace("pool.conf", "#: timeout = 0ms\na.invalid\n");
    ck_assert_str_eq(test_get(client, "k"), "first");
    ck_assert_str_eq(test_get(client, "k"), "first");
    ck_assert_uint_eq(heard.bad, 1);

    /* The server comes back on another address. */
    test_replace("pool.conf", test_format("%s%s name=cache\n", head, fleet.servers[1]->address));
    assert_status(test_set(client, "k", "second"), KETAMA_OK);
    ck_assert_pstr_eq(test_peek(fleet.servers[1], "k"), "second");
    ck_assert_uint_eq(heard.good, 1);
    ck_assert(heard.change.changed && heard.change.moved == 0 && heard.change.readdressed == 1);
    ketama_client_close(client);
}

TEST(a_cas_from_one_server_never_matches_on_another)
{
    test_fleet fleet = test_start_fleet(2);
    ketama_client *first =
        test_open_client("#: reload-interval = off\n", test_server_lines(&fleet, 0, 1, 0));
    ketama_client *second = test_open_client("", test_server_lines(&fleet, 1, 2, 0));
    assert_status(test_set(first, "k", "a"), KETAMA_OK);
    assert_status(test_set(second, "k", "b"), KETAMA_OK);
    ck_assert_str_eq(test_ask(fleet.servers[0], "mg k c\r\n"),
                     test_ask(fleet.servers[1], "mg k c\r\n"));
    ketama_item item;
    assert_status(ketama_client_gets(first, TEXT("k"), &item, NULL), KETAMA_OK);
    assert_status(ketama_client_reload(first, NULL, NULL), KETAMA_OK);
    assert_status(ketama_client_cas(first, TEXT("k"), TEXT("c"), 0, 0, item.cas, NULL),
                  KETAMA_EXISTS);
    ketama_item_clear(&item);
}
