/* The store by itself: eviction, its bound, and lookups without a lock. */
#include "engine/near_store.h"
#include "hash/hash.h"
#include "support/files.h"
#include "support/pools.h"

#include <pthread.h>
#include <stdlib.h>

enum { SIZE = 256 << 10, HOT_KEYS = 200, LENGTH = 300 };

static kt_near_key key_of(const test_key *name)
{
    return (kt_near_key){{name->text, name->length}, kt_xxh3(name->text, name->length, 0)};
}

/* A value's bytes tell its key and its length, and its flags tell its key. */
static char filler(size_t number, size_t length)
{
    return (char)(number + length);
}

static size_t put_until(kt_near_store *store, size_t number, size_t length, kt_time expires)
{
    test_key name = test_key_at(number);
    kt_reply reply = {.value = malloc(length + 1), .length = length, .flags = (uint32_t)number};
    require(reply.value != NULL, "out of memory");
    memset(reply.value, filler(number, length), length);
    size_t evictions = kt_near_store_put(store, key_of(&name), (kt_near_read){0}, &reply, expires);
    kt_reply_clear(&reply);
    return evictions;
}

static size_t put(kt_near_store *store, size_t number, size_t length)
{
    return put_until(store, number, length, KT_NEVER);
}

static bool has(kt_near_store *store, size_t number)
{
    test_key name = test_key_at(number);
    kt_reply reply;
    if (!kt_near_store_find(store, key_of(&name), (kt_near_read){0}, &reply))
        return false;
    size_t right = 0;
    while (right < reply.length && reply.value[right] == filler(number, reply.length))
        right++;
    require(reply.flags == number && right == reply.length && reply.value[right] == '\0',
            "key %zu has another's value", number);
    kt_reply_clear(&reply);
    return true;
}

static size_t count_hot(kt_near_store *store)
{
    size_t count = 0;
    for (size_t i = 0; i < HOT_KEYS; i++)
        count += has(store, i);
    return count;
}

static kt_near_store *store_with_hot_keys(void)
{
    kt_near_store *store = kt_near_store_create(SIZE);
    for (size_t i = 0; i < HOT_KEYS; i++)
        put(store, i, LENGTH);
    ck_assert_uint_eq(count_hot(store), HOT_KEYS);
    return store;
}

static const size_t cold_lengths[] = {0, LENGTH, SIZE / 17, SIZE / 2};

TEST_EACH(a_scan_of_cold_keys_leaves_the_hot_ones, KT_COUNT(cold_lengths))
{
    kt_near_store *store = store_with_hot_keys();
    for (size_t i = 0; i < 20 * (size_t)SIZE / (cold_lengths[row] + 100); i++)
        put(store, HOT_KEYS + i, cold_lengths[row]);
    ck_assert_uint_eq(count_hot(store), HOT_KEYS);
    kt_near_store_free(store);
}

TEST(a_hot_key_stays_hot_when_its_value_is_renewed)
{
    kt_near_store *store = store_with_hot_keys();
    for (size_t i = 0; i < HOT_KEYS + 5000; i++)
        put(store, i, LENGTH);
    ck_assert_uint_eq(count_hot(store), HOT_KEYS);
    kt_near_store_free(store);
}

TEST(expired_values_make_way_and_are_no_evictions)
{
    kt_near_store *store = kt_near_store_create(SIZE);
    for (size_t i = HOT_KEYS; i < 2000; i++) {
        put(store, i, LENGTH);
        has(store, i);
    }
    for (size_t i = HOT_KEYS; i < 2000; i++) {
        if (has(store, i))
            put_until(store, i, LENGTH, 1);
    }
    for (size_t i = 0; i < HOT_KEYS; i++)
        ck_assert_uint_eq(put(store, i, LENGTH), 0);
    ck_assert_uint_eq(count_hot(store), HOT_KEYS);
    kt_near_store_free(store);
}

#define READ(time, ...) ((kt_near_read){.began = (time), .stamp = __VA_ARGS__})

TEST(a_value_answers_only_the_reads_that_it_is_good_for)
{
    kt_near_store *store = kt_near_store_create(SIZE);
    kt_near_key key = {{"key", 3}, 1};
    kt_near_store_put(store, key, READ(20, 7), &(kt_reply){.value = (char[]){"b"}, .length = 1},
                      30);
    kt_near_store_put(store, key, READ(10, 7), &(kt_reply){.value = (char[]){"a"}, .length = 1},
                      40);
    kt_reply reply;
    ck_assert(!kt_near_store_find(store, key, READ(30, 7), &reply));
    ck_assert(!kt_near_store_find(store, key, READ(29, 8), &reply));
    ck_assert(!kt_near_store_find(store, key, READ(29, 7, .decisive = true), &reply));
    ck_assert(!kt_near_store_find(store, key, READ(29, 7, .refreshes = true), &reply));
    ck_assert(!kt_near_store_find(store, (kt_near_key){{"yek", 3}, 1}, READ(29, 7), &reply));
    ck_assert(kt_near_store_find(store, key, READ(29, 7), &reply));
    ck_assert_str_eq(test_keep(reply.value), "b");
    kt_near_store_free(store);
}

static const uint32_t longest_values[] = {0, 100, SIZE / 8};

TEST_EACH(the_store_never_holds_more_than_the_size_and_none_of_it_on_the_heap,
          KT_COUNT(longest_values))
{
    enum { SLACK = 64 << 10 }; /* malloc()'s own cache of freed blocks counts as in use */
    uint64_t seed = row + 1;
    size_t before = test_heap_in_use();
    kt_near_store *store = kt_near_store_create(SIZE);
    for (size_t i = 0; i < 10000; i++) {
        size_t number = test_between(&seed, 0, 5000);
        if (!has(store, number))
            put(store, number, test_between(&seed, 0, longest_values[row]));
        require(kt_near_store_bytes(store) <= SIZE, "it holds %zu bytes",
                kt_near_store_bytes(store));
    }
    ck_assert_uint_gt(kt_near_store_bytes(store), SIZE * 3 / 4);
    ck_assert_uint_le(test_heap_in_use(), before + SLACK); /* where it would fragment */
    kt_near_store_free(store);
}

TEST(a_renewed_value_of_the_same_length_takes_no_more_room)
{
    kt_near_store *store = store_with_hot_keys();
    size_t before = kt_near_store_bytes(store);
    for (size_t i = 0; i < HOT_KEYS; i++)
        put(store, i, LENGTH);
    ck_assert_uint_eq(kt_near_store_bytes(store), before);
    kt_near_store_free(store);
}

TEST(keys_that_have_turned_hot_displace_those_that_were)
{
    enum { FORMER = 1000 };
    kt_near_store *store = kt_near_store_create(SIZE);
    for (size_t i = HOT_KEYS; i < HOT_KEYS + FORMER; i++) {
        put(store, i, LENGTH);
        has(store, i);
    }
    for (size_t i = 0; i < 5 * (size_t)HOT_KEYS; i++) {
        if (!has(store, i % HOT_KEYS))
            put(store, i % HOT_KEYS, LENGTH);
    }
    ck_assert_uint_eq(count_hot(store), HOT_KEYS);
    kt_near_store_free(store);
}

static void *renew_and_read(void *store)
{
    uint64_t seed = (uintptr_t)&store;
    for (size_t i = 0; i < 5000; i++) {
        if (i % 4 == 0)
            put(store, 0, test_between(&seed, 1000, 1016));
        require(has(store, 0), "a value that is there has missed");
    }
    return NULL;
}

static void run_threads(void *(*work)(void *store), kt_near_store *store)
{
    pthread_t threads[4];
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, work, store), 0);
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    kt_near_store_free(store);
}

THREADED_TEST(a_key_never_misses_while_other_threads_renew_it)
{
    run_threads(renew_and_read, kt_near_store_create(SIZE));
}

static void *churn(void *store)
{
    uint64_t seed = (uintptr_t)&store;
    for (size_t i = 0; i < 30000; i++) {
        size_t number = test_between(&seed, 0, i % 2 == 0 ? 3 : 500);
        if (!has(store, number) || i % 8 == 0)
            put(store, number, test_between(&seed, 0, 500));
    }
    return NULL;
}

THREADED_TEST(threads_read_whole_values_while_others_replace_and_evict_them)
{
    run_threads(churn, kt_near_store_create(SIZE / 16));
}
