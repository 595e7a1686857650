/* A thread that makes one blocking call after another. */
#include "storm.h"

#include <stdlib.h>

static void judge_and_clear(const caller *self, size_t key, unsigned long least,
                            ketama_status status, ketama_item *item)
{
    judge_read(self, key, least, status, item);
    ketama_item_clear(item);
}

static ketama_write next_write(const caller *self, size_t key, char value[VALUE_SIZE])
{
    const test_key *name = &self->shared->keys[key];
    return (ketama_write){.key = name->text,
                          .key_length = name->length,
                          .value = value,
                          .value_length = next_value(self, key, value)};
}

static void get_one(caller *self)
{
    size_t key = any_key(self);
    unsigned long least = atomic_load(&self->shared->acknowledged[key]);
    ketama_item item;
    judge_and_clear(
        self, key, least,
        ketama_client_get(self->client, TEXT(self->shared->keys[key].text), &item, NULL), &item);
}

typedef struct query {
    caller *self;
    size_t key;
} query;

static ketama_status load_slowly(void *context, const char *key, size_t length, ketama_item *item)
{
    (void)key;
    (void)length;
    const query *asked = context;
    if ((item->value = malloc(VALUE_SIZE)) == NULL)
        return KETAMA_NO_MEMORY;
    item->length = load_value(asked->self->shared, asked->key, item->value);
    kt_sleep(test_between(&asked->self->seed, 0, 5) * KT_MILLISECOND);
    return outcome_of_load(asked->self);
}

static void get_or_load_one(caller *self)
{
    query asked = {self, key_to_load(self)};
    unsigned long least = atomic_load(&self->shared->acknowledged[asked.key]);
    ketama_item item;
    ketama_status status =
        ketama_client_get_or_load(self->client, TEXT(self->shared->keys[asked.key].text), LOAD_TTL,
                                  load_slowly, &asked, &item, NULL);
    judge_and_clear(self, asked.key, least_for_load(self->shared, asked.key, least, &item), status,
                    &item);
}

static void get_and_touch_one(caller *self)
{
    size_t key = own_key(self);
    unsigned long least = atomic_load(&self->shared->acknowledged[key]);
    ketama_item item;
    judge_and_clear(self, key, least,
                    ketama_client_get_and_touch(self->client, TEXT(self->shared->keys[key].text), 0,
                                                &item, NULL),
                    &item);
}

static void get_many(caller *self)
{
    batch wanted = any_batch(self);
    ketama_item items[BATCH];
    ketama_status results[BATCH];
    ketama_client_get_many(self->client, wanted.keys, wanted.lengths, BATCH, items, results, NULL);
    for (size_t i = 0; i < BATCH; i++)
        judge_and_clear(self, wanted.numbers[i], wanted.least[i], results[i], &items[i]);
}

static void store_one(caller *self)
{
    static ketama_status (*const stores[])(ketama_client *, const char *, size_t, const void *,
                                           size_t, uint32_t, uint32_t, ketama_diag *) = {
        ketama_client_set, ketama_client_add, ketama_client_replace};
    size_t key = own_key(self);
    char value[VALUE_SIZE];
    ketama_write write = next_write(self, key, value);
    size_t kind = kt_random(&self->seed) % KT_COUNT(stores);
    judge_write(self, key, self->version,
                stores[kind](self->client, write.key, write.key_length, value, write.value_length,
                             0, 0, NULL),
                false);
}

static void set_many(caller *self)
{
    size_t first = own_key(self);
    char values[BATCH][VALUE_SIZE];
    ketama_write writes[BATCH];
    ketama_status results[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        writes[i] = next_write(self, (first + i * THREADS) % KEYS, values[i]);
    ketama_client_set_many(self->client, writes, BATCH, results, NULL);
    for (size_t i = 0; i < BATCH; i++)
        judge_write(self, (first + i * THREADS) % KEYS, self->version, results[i], false);
}

static void delete_one(caller *self)
{
    size_t key = own_key(self);
    atomic_store(&self->shared->database[key], self->version);
    judge_write(self, key, self->version, test_delete(self->client, self->shared->keys[key].text),
                true);
}

/* Behind a proxy, any get may wait for a lease, and there is no get_or_load to take one. */
static void keep_calling(caller *self, bool behind_proxy)
{
    static void (*const calls[])(caller * self) = {
        get_one,           get_one,   get_one,   get_many, get_many,
        get_and_touch_one, store_one, store_one, set_many, delete_one};
    storm *shared = self->shared;
    while (!atomic_load(&shared->stop)) {
        self->version++;
        kt_time started = kt_now();
        bool loads = !behind_proxy && should_load(self);
        (loads ? get_or_load_one : calls[kt_random(&self->seed) % KT_COUNT(calls)])(self);
        kt_time excused_until = atomic_load(&shared->excused_until);
        judge_time(self, KT_MAX(started, excused_until), behind_proxy ? shared->has_leases : loads);
        kt_sleep(PAUSE);
    }
}

void *call_client(void *context)
{
    caller *self = context;
    self->client = self->shared->client;
    keep_calling(self, false);
    return NULL;
}

void *call_proxy_by_client(void *context)
{
    caller *self = context;
    self->client = self->shared->client_of_proxy;
    keep_calling(self, true);
    return NULL;
}
