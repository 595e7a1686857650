/* pthread_cancel() takes effect only after the call that it meets. */
#include "callers.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdatomic.h>

typedef struct victim {
    pthread_t thread;
    const caller *user;
    const char *key;
    atomic_bool started;
    bool returned, cancellable;
    ketama_status status;
} victim;

/* The thread then ends by returning, since AddressSanitizer cannot follow a cancellation. */
static void note_return(victim *self)
{
    int state = PTHREAD_CANCEL_DISABLE;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    self->cancellable = state == PTHREAD_CANCEL_ENABLE;
    self->returned = true;
}

static void assert_survives(victim *self)
{
    struct timespec limit = kt_timespec_of(kt_wall_time() + PATIENT);
    require(pthread_timedjoin_np(self->thread, NULL, &limit) == 0, "a cancelled thread hangs");
    require(self->returned, "a thread was cancelled inside a call");
    require(self->cancellable, "a call left cancellation disabled");
    assert_status(self->status, KETAMA_OK);
}

static void *write_key(void *context)
{
    victim *self = context;
    self->started = true;
    self->status = test_set(self->user->client, self->key, "cancelled");
    note_return(self);
    return NULL;
}

/* What a second writer of the key waits for: the one connection, or the key. */
static const char *const bottlenecks[] = {"#: max-connections = 1\n", "#: failover = next\n"};

THREADED_TEST_EACH(cancelled_calls_finish_and_give_back_what_they_held,
                   KT_COUNT(bottlenecks) * TEST_TRANSPORTS)
{
    const test_server *other = test_start_server("");
    const test_relay *relay = test_start_relay(test_start_server(""));
    size_t descriptors = test_open_descriptors();
    caller user = open_caller(row % TEST_TRANSPORTS, bottlenecks[row / TEST_TRANSPORTS],
                              test_format("%s%s 1 name=other\n", line_of(relay), other->address));
    const char *key = test_key_on(user.client, relay->front, 0);

    test_relay_hold(relay);
    victim writers[] = {{.user = &user, .key = key}, {.user = &user, .key = key}};
    for (size_t i = 0; i < KT_COUNT(writers); i++) {
        ck_assert_int_eq(pthread_create(&writers[i].thread, NULL, write_key, &writers[i]), 0);
        await(writers[i].started && test_relay_count(relay).waiting == 1);
    }
    for (size_t i = 0; i < KT_COUNT(writers); i++)
        ck_assert_int_eq(pthread_cancel(writers[i].thread), 0);
    kt_sleep(20 * KT_MILLISECOND); /* for the cancellation to come before the reply */
    test_relay_release(relay);
    for (size_t i = 0; i < KT_COUNT(writers); i++)
        assert_survives(&writers[i]);

    assert_status(test_set(user.client, key, "later"), KETAMA_OK);
    ck_assert_str_eq(test_get(user.client, key), "later");
    close_caller(&user);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}

static void note_failure(victim *self, ketama_status status)
{
    if (status != KETAMA_OK)
        self->status = status;
}

static void note_result(void *context, ketama_status status, const ketama_item *item,
                        const ketama_diag *diag)
{
    (void)item;
    (void)diag;
    note_failure(context, status);
}

static void use_handle(victim *self, ketama_client *client)
{
    ketama_async *async = NULL;
    note_failure(self, ketama_async_open(&async, client, NULL, NULL));
    if (async == NULL)
        return;
    ketama_request request = request_for(KETAMA_SET, "k", "v");
    note_failure(self, ketama_async_submit(async, &request, note_result, self, NULL));
    ketama_async_process(async);
    ketama_async_close(async);
}

/* Nothing here but the library reaches a cancellation point. */
static void *use_client_while_cancelled(void *context)
{
    enum { KEYS = 16 };
    victim *self = context;
    test_key keys[KEYS];
    ketama_write writes[KEYS];
    ketama_status results[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        keys[i] = test_key_at(i);
        writes[i] = (ketama_write){.key = keys[i].text, .key_length = keys[i].length, .value = ""};
    }
    pthread_cancel(pthread_self());
    ketama_client *client = NULL;
    self->status = ketama_client_open(&client, "pool.conf", NULL, NULL);
    if (client != NULL) {
        note_failure(self, ketama_client_set_many(client, writes, KEYS, results, NULL));
        note_failure(self, ketama_client_reload(client, NULL, NULL));
        use_handle(self, client);
    }
    ketama_client_close(client);
    note_return(self);
    return NULL;
}

THREADED_TEST_EACH(no_call_from_open_to_close_acts_on_a_pending_cancellation, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    test_write("pool.conf", test_format("%s#: timeout = 10s\n%s", test_transports[row],
                                        test_server_lines(&fleet, 0, 2, 0)));
    size_t descriptors = test_open_descriptors();
    victim user = {0};
    ck_assert_int_eq(pthread_create(&user.thread, NULL, use_client_while_cancelled, &user), 0);
    assert_survives(&user);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}
