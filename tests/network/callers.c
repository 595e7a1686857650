#include "callers.h"

#include "crowd.h"
#include "support/files.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>

static void write_pool(const char *pool, kt_time timeout)
{
    test_replace("pool.conf",
                 test_format("#: timeout = %" PRId64 "ms\n%s", timeout / KT_MILLISECOND, pool));
}

caller open_caller(size_t way, const char *directives, const char *servers)
{
    caller self = {.pool = test_format("%s%s%s", way < ASYNC ? test_transports[way] : "",
                                       directives, servers)};
    write_pool(self.pool, PATIENT);
    self.client = test_open_file("pool.conf", NULL);
    ketama_diag diag;
    if (way == ASYNC)
        require(ketama_async_open(&self.async, self.client, NULL, &diag) == KETAMA_OK, "%s",
                diag.message);
    return self;
}

void close_caller(const caller *self)
{
    ketama_async_close(self->async);
    ketama_client_close(self->client);
}

void set_timeout(const caller *self, kt_time timeout)
{
    write_pool(self->pool, timeout);
    assert_status(ketama_client_reload(self->client, NULL, NULL), KETAMA_OK);
}

const char *line_of(const test_relay *relay)
{
    return test_format("%s 1 name=port%u\n", relay->front->address, relay->front->port);
}

ketama_request request_for(ketama_verb verb, const char *key, const char *value)
{
    return (ketama_request){.size = sizeof(ketama_request),
                            .verb = verb,
                            .key = key,
                            .key_length = strlen(key),
                            .value = value,
                            .value_length = value != NULL ? strlen(value) : 0,
                            .delta = 1};
}

static outcome outcome_of(ketama_status status, const char *value)
{
    if (status != KETAMA_OK)
        return (outcome){status, test_format("[%s]", ketama_strerror(status))};
    return (outcome){status, value != NULL ? test_format("%s", value) : ""};
}

static void note_outcome(void *context, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag)
{
    (void)diag;
    outcome *result = context;
    require(result->text == NULL, "a request was called back twice");
    *result = outcome_of(status, item->value);
}

static void run_on_handle(ketama_async *async, const ketama_request *requests, size_t count,
                          outcome *outcomes)
{
    ketama_diag diag;
    for (size_t i = 0; i < count; i++)
        require(ketama_async_submit(async, &requests[i], note_outcome, &outcomes[i], &diag) ==
                    KETAMA_OK,
                "%s", diag.message);
    struct pollfd wait = {.fd = ketama_async_fd(async), .events = POLLIN};
    kt_time give_up = kt_now() + 2 * PATIENT;
    for (size_t i = 0; i < count; i++) {
        while (outcomes[i].text == NULL) {
            require(kt_now() < give_up, "request %zu is never called back", i);
            if (poll(&wait, 1, 1000) > 0)
                ketama_async_process(async);
        }
    }
}

static void get_many(ketama_client *client, const ketama_request *requests, size_t count,
                     outcome *outcomes)
{
    const char **keys = test_keep(calloc(count, sizeof *keys));
    size_t *lengths = test_keep(calloc(count, sizeof *lengths));
    ketama_item *items = test_keep(calloc(count, sizeof *items));
    ketama_status *results = test_keep(calloc(count, sizeof *results));
    for (size_t i = 0; i < count; i++) {
        keys[i] = requests[i].key;
        lengths[i] = requests[i].key_length;
    }
    ketama_client_get_many(client, keys, lengths, count, items, results, NULL);
    for (size_t i = 0; i < count; i++) {
        outcomes[i] = outcome_of(results[i], items[i].value);
        ketama_item_clear(&items[i]);
    }
}

static void set_many(ketama_client *client, const ketama_request *requests, size_t count,
                     outcome *outcomes)
{
    ketama_write *writes = test_keep(calloc(count, sizeof *writes));
    ketama_status *results = test_keep(calloc(count, sizeof *results));
    for (size_t i = 0; i < count; i++)
        writes[i] = (ketama_write){.key = requests[i].key,
                                   .key_length = requests[i].key_length,
                                   .value = requests[i].value,
                                   .value_length = requests[i].value_length};
    ketama_client_set_many(client, writes, count, results, NULL);
    for (size_t i = 0; i < count; i++)
        outcomes[i] = outcome_of(results[i], NULL);
}

const outcome *call_many(const caller *self, const ketama_request *requests, size_t count)
{
    outcome *outcomes = test_keep(calloc(count, sizeof *outcomes));
    if (self->async != NULL)
        run_on_handle(self->async, requests, count, outcomes);
    else if (requests->verb == KETAMA_GET)
        get_many(self->client, requests, count, outcomes);
    else
        set_many(self->client, requests, count, outcomes);
    return outcomes;
}

outcome call(const caller *self, ketama_verb verb, const char *key, const char *value)
{
    if (self->async != NULL) {
        ketama_request request = request_for(verb, key, value);
        return *call_many(self, &request, 1);
    }
    if (verb == KETAMA_SET)
        return outcome_of(test_set(self->client, key, value), NULL);
    if (verb == KETAMA_INCR) {
        uint64_t number = 0;
        ketama_status status = ketama_client_incr(self->client, TEXT(key), 1, &number, NULL);
        return outcome_of(status, test_format("%" PRIu64, number));
    }
    ketama_item item;
    ketama_status status = ketama_client_get(self->client, TEXT(key), &item, NULL);
    outcome result = outcome_of(status, item.value);
    ketama_item_clear(&item);
    return result;
}

static uint64_t connections_of(ketama_client *client)
{
    ketama_stats *stats = NULL;
    require(ketama_client_stats(client, &stats, NULL) == KETAMA_OK, "no memory for the counters");
    uint64_t count = 0;
    for (size_t i = 0; i < stats->server_count; i++)
        count += stats->servers[i].connections;
    ketama_stats_free(stats);
    return count;
}

void open_connections(const caller *self, const test_server *server, const char *key, size_t count)
{
    if (self->async != NULL) {
        ketama_status status = call(self, KETAMA_GET, key, NULL).status;
        ck_assert(status == KETAMA_OK || status == KETAMA_NOT_FOUND);
        return;
    }
    /* While the server is frozen, no call gives its connection back for the next to use. */
    test_freeze_server(server);
    crowd *readers = start_crowd(count, 1, self, request_for(KETAMA_GET, key, NULL));
    await(connections_of(self->client) == count);
    test_thaw_server(server);
    ck_assert_uint_eq(join_crowd(readers).failures, 0);
    ck_assert_uint_eq(connections_of(self->client), count);
}
