/* A thread with a libmemcached handle: on the stand-in, attached, or with the proxy as its server.
 */
#include "stand-in/program.h"
#include "storm.h"

#include <ketama/memcached.h>

#include <stdlib.h>

static ketama_status status_of(memcached_return_t code)
{
    switch (code) {
    case MEMCACHED_SUCCESS:
        return KETAMA_OK;
    case MEMCACHED_NOTFOUND:
        return KETAMA_NOT_FOUND;
    case MEMCACHED_NOTSTORED:
    case MEMCACHED_DATA_EXISTS:
        return KETAMA_EXISTS;
    default:
        return KETAMA_UNAVAILABLE;
    }
}

static void get_one(caller *self, memcached_st *handle)
{
    size_t key = any_key(self);
    unsigned long least = atomic_load(&self->shared->acknowledged[key]);
    memcached_return_t code = MEMCACHED_FAILURE;
    char *value = memcached_get(handle, TEXT(self->shared->keys[key].text), NULL, NULL, &code);
    char empty[] = "";
    judge_read(self, key, least, status_of(code),
               &(ketama_item){.value = value != NULL ? value : empty});
    free(value);
}

static size_t index_among(const char *const keys[BATCH], const char *name)
{
    size_t index = 0;
    while (index < BATCH && strcmp(keys[index], name) != 0)
        index++;
    return index;
}

/* A key that is not fetched may be a miss or a failure, so only hits are judged. */
static void get_many(caller *self, memcached_st *handle)
{
    batch wanted = any_batch(self);
    memcached_mget(handle, wanted.keys, wanted.lengths, BATCH);
    for (memcached_return_t code = MEMCACHED_SUCCESS; code == MEMCACHED_SUCCESS;) {
        char name[MEMCACHED_MAX_KEY] = "";
        size_t length = 0;
        char *value = memcached_fetch(handle, name, &length, NULL, NULL, &code);
        size_t i = index_among(wanted.keys, name);
        if (code == MEMCACHED_SUCCESS && (i == BATCH || value == NULL))
            atomic_fetch_add(&self->counts->foreign, 1);
        else if (code == MEMCACHED_SUCCESS)
            judge_read(self, wanted.numbers[i], wanted.least[i], KETAMA_OK,
                       &(ketama_item){.value = value});
        free(value);
    }
}

static void store_one(caller *self, memcached_st *handle)
{
    static memcached_return_t (*const stores[])(memcached_st *, const char *, size_t, const char *,
                                                size_t, time_t, uint32_t) = {
        memcached_set, memcached_add, memcached_replace};
    size_t key = own_key(self);
    char value[VALUE_SIZE];
    size_t length = next_value(self, key, value);
    memcached_return_t code = stores[kt_random(&self->seed) % KT_COUNT(stores)](
        handle, TEXT(self->shared->keys[key].text), value, length, 0, 0);
    judge_write(self, key, self->version, status_of(code), false);
}

static void delete_one(caller *self, memcached_st *handle)
{
    size_t key = own_key(self);
    atomic_store(&self->shared->database[key], self->version);
    judge_write(self, key, self->version,
                status_of(memcached_delete(handle, TEXT(self->shared->keys[key].text), 0)), true);
}

static void call_once(caller *self, memcached_st *handle)
{
    static void (*const calls[])(caller * self, memcached_st * handle) = {
        get_one, get_one, get_one, get_many, get_many, store_one, store_one, store_one, delete_one};
    self->version++;
    calls[kt_random(&self->seed) % KT_COUNT(calls)](self, handle);
}

static memcached_st *new_handle(const caller *self, kt_time timeout)
{
    uint64_t milliseconds = (uint64_t)(timeout / KT_MILLISECOND);
    memcached_st *handle = memcached_create(NULL);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, self->binary);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_RETRY_TIMEOUT, 0);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, milliseconds);
    memcached_behavior_set(handle, MEMCACHED_BEHAVIOR_CONNECT_TIMEOUT, milliseconds);
    return handle;
}

static void keep_calling(caller *self, const char *host, uint16_t port)
{
    storm *shared = self->shared;
    memcached_st *handle = new_handle(self, PROXY_PATIENCE);
    assert_code(memcached_server_add(handle, host, port), MEMCACHED_SUCCESS);
    while (!atomic_load(&shared->stop)) {
        kt_time started = kt_now();
        call_once(self, handle);
        kt_time excused_until = atomic_load(&shared->excused_until);
        judge_time(self, KT_MAX(started, excused_until), shared->has_leases);
        kt_sleep(PAUSE);
    }
    memcached_free(handle);
}

void *call_stand_in(void *context)
{
    caller *self = context;
    keep_calling(self, self->shared->path, 0);
    return NULL;
}

void *call_proxy_by_libmemcached(void *context)
{
    caller *self = context;
    keep_calling(self, self->shared->proxy->host, self->shared->proxy->port);
    return NULL;
}

/* Its connections are libmemcached's own, so we promise no deadline for it. */
void *call_attached_handle(void *context)
{
    caller *self = context;
    memcached_st *handle = new_handle(self, TIMEOUT);
    ketama_memcached *attached = NULL;
    ketama_diag diag;
    require(ketama_memcached_attach(&attached, handle, self->shared->path, &diag) == KETAMA_OK,
            "%s", diag.message);
    while (!atomic_load(&self->shared->stop)) {
        require(ketama_memcached_refresh(attached, &diag) == KETAMA_OK, "%s", diag.message);
        call_once(self, handle);
        atomic_fetch_add(&self->counts->calls, 1);
        kt_sleep(PAUSE);
    }
    ketama_memcached_detach(attached);
    memcached_free(handle);
    return NULL;
}
