/* Pools and keys to test with. */
#ifndef TEST_SUPPORT_POOLS_H
#define TEST_SUPPORT_POOLS_H

#include "support/test.h"

#include <ketama/pool.h>

/* Parses a pool file that must be valid. The pool lasts until the test ends. */
ketama_pool *test_pool(const char *text);

/* The address that owns `key`. */
const char *test_owner(const ketama_pool *pool, const char *key);

enum { TEST_KEY_SIZE = 32 };

typedef struct test_key {
    char text[TEST_KEY_SIZE];
    size_t length;
} test_key;

/* A different key for each number. */
test_key test_key_at(size_t number);

/* A seeded number from `least` to `most`. */
uint32_t test_between(uint64_t *seed, uint32_t least, uint32_t most);

#endif
