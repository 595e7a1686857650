#include "support/pools.h"

#include <stdio.h>
#include <stdlib.h>

ketama_pool *test_pool(const char *text)
{
    ketama_pool **pool = test_keep(malloc(sizeof *pool));
    ketama_diag diag;
    require(ketama_pool_parse(pool, text, strlen(text), &diag) == KETAMA_OK, "%s in:\n%.1500s",
            diag.message, text);
    return *pool;
}

const char *test_owner(const ketama_pool *pool, const char *key)
{
    return ketama_pool_address(pool, ketama_pool_locate(pool, key, strlen(key)));
}

test_key test_key_at(size_t number)
{
    test_key key;
    key.length = (size_t)snprintf(key.text, sizeof key.text, "user:%zu", number);
    return key;
}

uint32_t test_between(uint64_t *seed, uint32_t least, uint32_t most)
{
    return least + (uint32_t)(kt_random(seed) % ((uint64_t)most - least + 1));
}
