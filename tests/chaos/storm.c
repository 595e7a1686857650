#include "storm.h"

#include <stdio.h>
#include <stdlib.h>

size_t any_key(caller *self)
{
    return kt_random(&self->seed) % KEYS;
}

size_t own_key(caller *self)
{
    size_t key = any_key(self) / THREADS * THREADS + self->number;
    atomic_store(&self->shared->last_written, key);
    return key;
}

batch any_batch(caller *self)
{
    batch wanted;
    size_t first = any_key(self);
    for (size_t i = 0; i < BATCH; i++) {
        size_t key = wanted.numbers[i] = (first + i) % KEYS;
        wanted.keys[i] = self->shared->keys[key].text;
        wanted.lengths[i] = self->shared->keys[key].length;
        wanted.least[i] = atomic_load(&self->shared->acknowledged[key]);
    }
    return wanted;
}

bool should_load(caller *self)
{
    return self->shared->has_leases && kt_random(&self->seed) % 2 == 0;
}

/* Often one that is being written, so that loads meet writes and each other. */
size_t key_to_load(caller *self)
{
    return kt_random(&self->seed) % 2 == 0 ? atomic_load(&self->shared->last_written)
                                           : any_key(self);
}

size_t next_value(const caller *self, size_t key, char value[VALUE_SIZE])
{
    atomic_store(&self->shared->database[key], self->version);
    return load_value(self->shared, key, value);
}

size_t load_value(const storm *shared, size_t key, char value[VALUE_SIZE])
{
    return (size_t)snprintf(value, VALUE_SIZE, "%s=%lu", shared->keys[key].text,
                            atomic_load(&shared->database[key]));
}

ketama_status outcome_of_load(caller *self)
{
    uint64_t luck = kt_random(&self->seed) % 16;
    return luck == 0 ? KETAMA_IO_ERROR : luck == 1 ? KETAMA_NOT_FOUND : KETAMA_OK;
}

unsigned long version_of(const ketama_item *item)
{
    const char *mark = strchr(item->value, '=');
    return mark != NULL ? strtoul(mark + 1, NULL, 10) : 0;
}

unsigned long least_for_load(const storm *shared, size_t key, unsigned long least,
                             const ketama_item *item)
{
    return item->cas == 0 && !shared->uses_client[key % THREADS] ? 0 : least;
}

void judge_read(const caller *self, size_t key, unsigned long least, ketama_status status,
                const ketama_item *item)
{
    tally *counts = self->counts;
    atomic_fetch_add(status == KETAMA_OK          ? &counts->hits
                     : status == KETAMA_NOT_FOUND ? &counts->misses
                                                  : &counts->errors,
                     1);
    if (status != KETAMA_OK)
        return;
    const test_key *name = &self->shared->keys[key];
    if (strncmp(item->value, name->text, name->length) != 0 || item->value[name->length] != '=')
        atomic_fetch_add(&counts->foreign, 1);
    else if (self->shared->never_stale && version_of(item) < least)
        atomic_fetch_add(&counts->stale, 1);
}

void judge_write(const caller *self, size_t key, unsigned long version, ketama_status status,
                 bool deleting)
{
    atomic_ulong *acknowledged = &self->shared->acknowledged[key];
    if (status == KETAMA_OK || (deleting && status == KETAMA_NOT_FOUND))
        atomic_store(acknowledged, KT_MAX(version, atomic_load(acknowledged)));
    else if (status != KETAMA_NOT_FOUND && status != KETAMA_EXISTS)
        atomic_fetch_add(&self->counts->errors, 1);
}

void judge_time(const caller *self, kt_time started, bool may_wait_for_a_load)
{
    tally *counts = self->counts;
    kt_time taken = kt_now() - started;
    atomic_fetch_add(&counts->calls, 1);
    atomic_fetch_add(&counts->late,
                     taken > (may_wait_for_a_load ? LOAD_TIME : TIMEOUT) + TEST_NOISE);
    for (kt_time slowest = atomic_load(&counts->slowest); taken > slowest;)
        atomic_compare_exchange_weak(&counts->slowest, &slowest, taken);
}
