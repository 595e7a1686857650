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
    bool overtaken;    /* a write, which a later read did not see */
    bool loads;        /* it is a get_or_load */
    ketama_load *load; /* until that is finished */
    char value[VALUE_SIZE];
    size_t length;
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
    if (done->loads)
        done->least = least_for_load(self->shared, done->key, done->least, item);
    if (is_read(done->verb))
        judge_read(self, done->key, least_version(done), status, item);
    else
        judge_write(self, done->key, done->version, status, done->verb == KETAMA_DELETE);
    if (status == KETAMA_OK && is_read(done->verb))
        note_overtaken_writes(done, version_of(item));
    if (status == KETAMA_OK && done->overtaken && self->shared->never_stale)
        atomic_fetch_add(&self->counts->stale, 1);
    judge_time(self, done->started, done->loads);
    done->owner = NULL;
}

static void begin_load(void *context, const char *key, size_t length, ketama_load *load)
{
    (void)key;
    (void)length;
    flight *read = context;
    read->load = load;
    read->length = load_value(read->owner->shared, read->key, read->value);
}

static void finish_load(caller *self, flight *read)
{
    ketama_load_finish(read->load, outcome_of_load(self),
                       &(ketama_item){.value = read->value, .length = read->length});
    read->load = NULL;
}

static ketama_status submit(ketama_async *async, flight *next, ketama_diag *diag)
{
    const test_key *name = &next->owner->shared->keys[next->key];
    if (next->loads)
        return ketama_async_get_or_load(async, name->text, name->length, LOAD_TTL, begin_load, land,
                                        next, diag);
    if (!is_read(next->verb))
        next->length = next_value(next->owner, next->key, next->value);
    ketama_request request = {.size = sizeof request,
                              .verb = next->verb,
                              .key = name->text,
                              .key_length = name->length,
                              .value = next->value,
                              .value_length = next->length};
    return ketama_async_submit(async, &request, land, next, diag);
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
    bool loads = verb == KETAMA_GET && should_load(self);
    size_t key = *recent;
    if (verb == KETAMA_GET && kt_random(&self->seed) % 2 == 0)
        key = loads ? key_to_load(self) : any_key(self);
    all[index] = (flight){.owner = self,
                          .all = all,
                          .verb = verb,
                          .loads = loads,
                          .key = key,
                          .version = ++self->version,
                          .least = atomic_load(&self->shared->acknowledged[key]),
                          .started = kt_now()};
    ketama_diag diag;
    require(submit(async, &all[index], &diag) == KETAMA_OK, "%s", diag.message);
}

void *call_async_handle(void *context)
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
        bool is_loading = false;
        for (size_t i = 0; i < IN_FLIGHT; i++) {
            if (flights[i].owner == NULL)
                take_off(self, async, flights, i, &recent);
            else if (flights[i].load != NULL && kt_random(&self->seed) % 4 == 0)
                finish_load(self, &flights[i]);
            is_loading |= flights[i].load != NULL;
        }
        /* Only the descriptor prompts work, so a wake-up that is lost makes requests late. */
        if (poll(&wait, 1, is_loading ? 0 : POLL_MILLISECONDS) > 0)
            ketama_async_process(async);
        kt_sleep(PAUSE);
    }
    ketama_async_close(async);
    for (size_t i = 0; i < IN_FLIGHT; i++) {
        require(flights[i].owner == NULL, "a request was never called back");
        if (flights[i].load != NULL)
            finish_load(self, &flights[i]);
    }
    return NULL;
}
