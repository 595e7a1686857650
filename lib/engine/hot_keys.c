#include "engine/hot_keys.h"

#include "base/lock.h"
#include "hash/hash.h"
#include "protocol/request.h"

#include <stdlib.h>

enum {
    COUNTERS = 256,
    HALF_LIFE = 4096,  /* samples */
    REFLAG_EVERY = 64, /* samples */
    LEAST_HOT_COUNT = 3,
    LEAST_HOT_SHARE = 1000, /* one read in so many */
};

/* The two arrays that every sample scans stand apart, to be cheap to scan. */
typedef struct kt_sketch {
    uint64_t hashes[COUNTERS];
    uint32_t counts[COUNTERS];
    uint32_t inherited[COUNTERS]; /* the part of a count that earlier keys ran up */
    char keys[COUNTERS][KT_KEY_LIMIT + 1];
    uint32_t total;
} kt_sketch;

typedef struct ranked {
    uint32_t count; /* that is certainly the key's own */
    uint32_t counter;
} ranked;

static uint64_t hash_of(kt_span key)
{
    return kt_xxh3(key.start, key.length, 0);
}

static int hottest_first(const void *left, const void *right)
{
    const ranked *a = left;
    const ranked *b = right;
    return a->count != b->count ? (a->count < b->count ? 1 : -1)
                                : (int)a->counter - (int)b->counter;
}

static size_t rank(const kt_sketch *sketch, ranked hot[COUNTERS], size_t top)
{
    size_t found = 0;
    for (uint32_t i = 0; i < COUNTERS; i++) {
        uint32_t count = sketch->counts[i] - sketch->inherited[i];
        if (count >= LEAST_HOT_COUNT && count >= sketch->total / LEAST_HOT_SHARE)
            hot[found++] = (ranked){count, i};
    }
    qsort(hot, found, sizeof *hot, hottest_first);
    return KT_MIN(found, top);
}

static void reflag(kt_hot_keys *hot, size_t top)
{
    ranked hottest[COUNTERS];
    uint64_t flags[KT_HOT_FLAGS] = {0};
    /* Of two keys that want one flag, the hotter gets it. */
    for (size_t i = rank(hot->sketch, hottest, top); i > 0; i--) {
        uint64_t hash = hot->sketch->hashes[hottest[i - 1].counter];
        flags[hash % KT_HOT_FLAGS] = hash;
    }
    for (size_t i = 0; i < KT_HOT_FLAGS; i++) {
        if (atomic_load_explicit(&hot->flagged[i], memory_order_relaxed) != flags[i])
            atomic_store_explicit(&hot->flagged[i], flags[i], memory_order_relaxed);
    }
}

/* A key that has no counter takes over the lowest. */
static void count_key(kt_sketch *sketch, kt_span key, uint64_t hash)
{
    size_t counter = 0;
    while (counter < COUNTERS && sketch->hashes[counter] != hash)
        counter++;
    if (counter == COUNTERS) {
        uint32_t lowest = UINT32_MAX;
        for (size_t i = 0; i < COUNTERS; i++)
            lowest = KT_MIN(lowest, sketch->counts[i]);
        for (counter = 0; sketch->counts[counter] != lowest;)
            counter++;
        sketch->hashes[counter] = hash;
        sketch->inherited[counter] = lowest;
        *(char *)mempcpy(sketch->keys[counter], key.start, key.length) = '\0';
    }
    sketch->counts[counter]++;
    sketch->total++;
}

static void fade(kt_sketch *sketch)
{
    for (size_t i = 0; i < COUNTERS; i++) {
        sketch->counts[i] /= 2;
        sketch->inherited[i] /= 2;
    }
    sketch->total /= 2;
}

void kt_hot_keys_sample(kt_hot_keys *hot, kt_span key, size_t top)
{
    uint64_t hash = hash_of(key);
    kt_lock(hot);
    if (hot->sketch != NULL || (hot->sketch = calloc(1, sizeof *hot->sketch)) != NULL) {
        count_key(hot->sketch, key, hash);
        if (hot->sketch->total == 2 * HALF_LIFE)
            fade(hot->sketch);
        if (hot->sketch->total % REFLAG_EVERY == 0)
            reflag(hot, top);
    }
    kt_unlock(hot);
}

bool kt_hot_keys_has(kt_hot_keys *hot, kt_span key)
{
    uint64_t hash = hash_of(key);
    return atomic_load_explicit(&hot->flagged[hash % KT_HOT_FLAGS], memory_order_relaxed) == hash;
}

size_t kt_hot_keys_list(kt_hot_keys *hot, ketama_hot_key *keys, size_t top)
{
    ranked hottest[COUNTERS];
    kt_lock(hot);
    const kt_sketch *sketch = hot->sketch;
    size_t count = sketch != NULL ? rank(sketch, hottest, top) : 0;
    for (size_t i = 0; i < count; i++) {
        keys[i] = (ketama_hot_key){.share = (double)hottest[i].count / sketch->total};
        memcpy(keys[i].key, sketch->keys[hottest[i].counter], sizeof sketch->keys[0]);
    }
    kt_unlock(hot);
    return count;
}

void kt_hot_keys_clear(kt_hot_keys *hot)
{
    free(hot->sketch);
    hot->sketch = NULL;
}
