/* Too few connections to go round: the server's limit, and the process's. */
#include "crowd.h"
#include "support/files.h"
#include "support/pools.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

/* Takes every connection that the server has left, until the test ends. */
static void fill(const test_server *server)
{
    for (char reply = 'M'; reply == 'M';) {
        int connection = test_connect(server);
        require(connection >= 0, "cannot connect to %s", server->address);
        send(connection, TEXT("mn\r\n"), MSG_NOSIGNAL);
        if (read(connection, &reply, 1) != 1)
            return;
    }
}

static const ketama_verb verbs[] = {KETAMA_GET, KETAMA_SET, KETAMA_INCR};

THREADED_TEST_EACH(calls_share_the_connections_that_a_full_server_allows,
                   KT_COUNT(verbs) * TEST_TRANSPORTS)
{
    enum { WORKING = 8, THREADS = 32, REPEATS = 25 };
    const test_server *server = test_start_server("-c 48");
    caller user = open_caller(row % TEST_TRANSPORTS, "", test_format("%s\n", server->address));
    ketama_verb verb = verbs[row / TEST_TRANSPORTS];
    assert_status(test_set(user.client, "k", "0"), KETAMA_OK);
    open_connections(&user, server, "k", WORKING);
    fill(server);

    /* The freeze makes sure that more calls overlap than there are connections. */
    test_freeze_server(server);
    crowd *callers = start_crowd(THREADS, REPEATS, &user, request_for(verb, "k", "0"));
    await(test_stats_of(user.client, server).connections > WORKING);
    test_thaw_server(server);
    tally result = join_crowd(callers);
    require(result.failures == 0, "%zu of %d calls failed: %s", result.failures, THREADS * REPEATS,
            ketama_strerror(result.failure));

    ck_assert(!test_stats_of(user.client, server).down);
    ck_assert_str_eq(test_get(user.client, "k"),
                     test_format("%d", verb == KETAMA_INCR ? THREADS * REPEATS : 0));
    close_caller(&user);
}

/* Sets each key to its own name, and reads them all back. */
static void write_and_read(const caller *user, const char *const *keys, size_t count)
{
    ketama_request *requests = test_keep(calloc(count, sizeof *requests));
    for (size_t i = 0; i < count; i++)
        requests[i] = request_for(KETAMA_SET, keys[i], keys[i]);
    const outcome *written = call_many(user, requests, count);
    for (size_t i = 0; i < count; i++) {
        require(written[i].status == KETAMA_OK, "set %s: %s", keys[i], written[i].text);
        requests[i] = request_for(KETAMA_GET, keys[i], NULL);
    }
    const outcome *found = call_many(user, requests, count);
    for (size_t i = 0; i < count; i++)
        require(strcmp(found[i].text, keys[i]) == 0, "get %s: %s", keys[i], found[i].text);
}

/* One memcached that listens on `count` addresses. Returns a line for each. */
static const char *start_many_servers(size_t count)
{
    const char *options = "";
    const char *lines = "";
    for (size_t i = 0; i < count; i++) {
        const char *address = test_reserve_server()->address;
        options = test_format("%s -l %s", options, address);
        lines = test_format("%s%s 1 name=s%zu\n", lines, address, i);
    }
    /* It answers only once it listens on all of them. */
    test_ask(test_start_server(options), "");
    return lines;
}

/* The rest of the program, which needs a descriptor now and then. */
typedef struct neighbour {
    pthread_t thread;
    atomic_bool stop;
    size_t refusals;
} neighbour;

static void *keep_opening_files(void *context)
{
    neighbour *self = context;
    while (!self->stop) {
        int file = open("pool.conf", O_RDONLY | O_CLOEXEC);
        if (file >= 0)
            close(file);
        self->refusals += file < 0;
        kt_sleep(100 * KT_MICROSECOND);
    }
    return NULL;
}

THREADED_TEST_EACH(a_call_may_span_more_servers_than_there_are_descriptors, WAYS)
{
    enum { DESCRIPTORS = 128, SERVERS = 300, KEYS = 2000 };
    const char *lines = start_many_servers(SERVERS);
    const char *keys[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        keys[i] = test_format("%s", test_key_at(i).text);
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(RLIMIT_NOFILE, &usual), 0);
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){DESCRIPTORS, usual.rlim_max}), 0);
    caller user = open_caller(row, "#: failure-limit = 1\n", lines);
    size_t before = test_open_descriptors();

    neighbour program = {0};
    ck_assert_int_eq(pthread_create(&program.thread, NULL, keep_opening_files, &program), 0);
    write_and_read(&user, keys, KEYS);
    program.stop = true;
    pthread_join(program.thread, NULL);
    ck_assert_uint_eq(program.refusals, 0);
    ck_assert_uint_le(test_open_descriptors() - before, DESCRIPTORS * 3 / 4);

    ketama_stats *stats = NULL;
    assert_status(ketama_client_stats(user.client, &stats, NULL), KETAMA_OK);
    size_t used = 0;
    for (size_t i = 0; i < stats->server_count; i++) {
        const ketama_server_stats *server = &stats->servers[i];
        require(!server->down && server->errors == 0, "%s is blamed", server->address);
        used += server->calls > 0;
    }
    ketama_stats_free(stats);
    ck_assert_uint_gt(used, 2 * DESCRIPTORS);
    close_caller(&user);
}

TEST_EACH(routes_to_the_same_servers_share_one_connection_to_each, WAYS)
{
    enum { SERVERS = 4, ROUTES = 1000 };
    const test_server *server = test_start_server("");
    const test_relay *relays[SERVERS];
    const char *lines = "";
    for (size_t i = 0; i < SERVERS; i++) {
        relays[i] = test_start_relay(server);
        lines = test_format("%s%s", lines, line_of(relays[i]));
    }
    const char *routes = "";
    const char *keys[ROUTES];
    for (size_t i = 0; i < ROUTES; i++) {
        test_write(test_format("%zu.conf", i), lines);
        routes = test_format("%s#: route = t%zu: %zu.conf\n", routes, i, i);
        keys[i] = test_format("t%zu:key", i);
    }

    caller user = open_caller(row, routes, lines);
    write_and_read(&user, keys, ROUTES);
    for (size_t i = 0; i < SERVERS; i++)
        ck_assert_uint_eq(test_relay_count(relays[i]).accepted, 1);
    close_caller(&user);
}
