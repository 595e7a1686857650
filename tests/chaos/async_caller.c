/* A thread that keeps several requests in flight on a handle of its own. */
#include "storm.h"

#include <ketama/async.h>

#include <poll.h>

enum { IN_FLIGHT = 16, POLL_MILLISECONDS = 1000 };

typedef struct flight {
    caller *owner; /* NULL while there is no request */
    size_t key;
    unsigned long version, least;
    kt_time started;
    struct flight *all; /* the thread's IN_FLIGHT */
    ketama_verb verb;
    bool overtaken; /* a write, which a later read did not see */
} flight;

static bool is_read(ketama_verb verb)
{
    return verb == KETAMA_GET || verb == KETAMA_GET_AND_TOUCH;
}

/* A handle keeps its requests for a key in order. So a read must also see the thread's own writes
 * that were submitted before it, and have succeeded since. */
static unsigned long least_version(const flight *read)
{
    const caller *self = read->owner;
    unsigned long latest = atomic_load(&self->shared->acknowledged[read->key]);
    return read->key % THREADS == self->number && latest < read->version ? latest : read->least;
}

/* Whether such a read was stale is not known until the write has succeeded. */
static void note_overtaken_writes(const flight *read, unsigned long found)
{
    for (flight *other = read->all; other < read->all + IN_FLIGHT; other++)
        other->overtaken |= other->owner != NULL && other->key == read->key &&
                            !is_read(other->verb) && found < other->version &&
                            other->version < read->version;
}

static void land(void *context, ketama_status status, const ketama_item *item,
                 const ketama_diag *diag)
{
    (void)diag;
    flight *done = context;
    const caller *self = done->owner;
    require(self != NULL, "a request was called back twice");
    if (is_read(done->verb))
        judge_read(self, done->key, least_version(done), status, item);
    else
        judge_write(self, done->key, done->version, status, done->verb == KETAMA_DELETE);
    if (status == KETAMA_OK && is_read(done->verb))
        note_overtaken_writes(done, version_of(item));
    if (status == KETAMA_OK && done->overtaken && self->shared->never_stale)
        atomic_fetch_add(&self->counts->stale, 1);
    judge_time(self, done->started);
    done->owner = NULL;
}

/* Requests often follow each other to `*recent`, so that several for one key are in flight. */
static void take_off(caller *self, ketama_async *async, flight *all, size_t index, size_t *recent)
{
    static const ketama_verb verbs[] = {KETAMA_GET,           KETAMA_GET,   KETAMA_GET, KETAMA_GET,
                                        KETAMA_GET_AND_TOUCH, KETAMA_SET,   KETAMA_SET, KETAMA_ADD,
                                        KETAMA_REPLACE,       KETAMA_DELETE};
    ketama_verb verb = verbs[kt_random(&self->seed) % KT_COUNT(verbs)];
    if (kt_random(&self->seed) % 2 == 0)
        *recent = own_key(self);
    size_t key = verb == KETAMA_GET && kt_random(&self->seed) % 2 == 0 ? any_key(self) : *recent;
    all[index] = (flight){.owner = self,
                          .all = all,
                          .verb = verb,
                          .key = key,
                          .version = ++self->version,
                          .least = atomic_load(&self->shared->acknowledged[key]),
                          .started = kt_now()};

    char value[VALUE_SIZE];
    ketama_request request = {.size = sizeof request,
                              .verb = verb,
                              .key = self->shared->keys[key].text,
                              .key_length = self->shared->keys[key].length,
                              .value = value,
                              .value_length = next_value(self, key, value)};
    ketama_diag diag;
    require(ketama_async_submit(async, &request, land, &all[index], &diag) == KETAMA_OK, "%s",
            diag.message);
}

void *keep_submitting(void *context)
{
    caller *self = context;
    ketama_async *async = NULL;
    ketama_diag diag;
    require(ketama_async_open(&async, self->shared->client, NULL, &diag) == KETAMA_OK, "%s",
            diag.message);
    struct pollfd wait = {.fd = ketama_async_fd(async), .events = POLLIN};
    flight flights[IN_FLIGHT] = {0};
    size_t recent = own_key(self);
    while (!atomic_load(&self->shared->stop)) {
        for (size_t i = 0; i < IN_FLIGHT; i++) {
            if (flights[i].owner == NULL)
                take_off(self, async, flights, i, &recent);
        }
        /* Only the descriptor prompts work, so a wake-up that is lost makes requests late. */
        if (poll(&wait, 1, POLL_MILLISECONDS) > 0)
            ketama_async_process(async);
        kt_sleep(200 * KT_MICROSECOND);
    }
    ketama_async_close(async);
    for (size_t i = 0; i < IN_FLIGHT; i++)
        require(flights[i].owner == NULL, "a request was never called back");
    return NULL;
}
