/* The key hashes beside the installed libmemcached's. tests/exchange has them beside twemproxy. */
#include "hash/hash.h"
#include "support/pools.h"

#include <libmemcached/memcached.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>

enum { KEY_LIMIT = 250, KEYS_PER_LENGTH = 8 };

static const kt_hash *twin_of(memcached_hash_t theirs)
{
    for (const kt_hash *hash = kt_hashes; hash < kt_hashes + KT_HASH_COUNT; hash++) {
        if (hash->libmemcached_name != NULL &&
            strcasecmp(hash->libmemcached_name, libmemcached_string_hash(theirs)) == 0)
            return hash;
    }
    ck_abort_msg("no row for %s", libmemcached_string_hash(theirs));
}

/* libmemcached is built without hsieh unless its builder asks, so twemproxy is the witness. */
static const memcached_hash_t built_in[] = {MEMCACHED_HASH_DEFAULT,  MEMCACHED_HASH_MD5,
                                            MEMCACHED_HASH_CRC,      MEMCACHED_HASH_FNV1_64,
                                            MEMCACHED_HASH_FNV1A_64, MEMCACHED_HASH_FNV1_32,
                                            MEMCACHED_HASH_FNV1A_32, MEMCACHED_HASH_MURMUR,
                                            MEMCACHED_HASH_JENKINS,  MEMCACHED_HASH_MURMUR3};

TEST_EACH(a_hash_equals_libmemcacheds_at_every_length, KT_COUNT(built_in))
{
    const kt_hash *hash = twin_of(built_in[row]);
    uint32_t highest_byte = CHAR_MIN < 0 ? UCHAR_MAX : SCHAR_MAX;
    uint64_t seed = row;
    for (size_t i = 0; i < (size_t)(KEY_LIMIT + 1) * KEYS_PER_LENGTH; i++) {
        size_t length = i / KEYS_PER_LENGTH;
        char padded[KEY_LIMIT + sizeof(uint32_t)] = {0}; /* their jenkins reads whole words */
        for (size_t at = 0; at < length; at++)
            padded[at] = (char)test_between(&seed, 0, highest_byte);
        char *exact = memcpy(test_keep(malloc(KT_MAX(length, 1))), padded, length);
        require(hash->one(exact, length) ==
                    memcached_generate_hash_value(padded, length, built_in[row]),
                "%s differs at %zu bytes", hash->name, length);
    }
}

static const struct {
    const char *key, *hashed;
} sessions[] = {{"a1", "a1-0"},
                {"a1.lock", "a1-0"},
                {".lock", ".lock-0"},
                {"a1.lock.lock", "a1.lock-0"},
                {"a1.locks", "a1.locks-0"},
                {"", "-0"}};

TEST_EACH(a_session_hash_leaves_out_one_lock_suffix, KT_COUNT(sessions))
{
    const char *key = sessions[row].key;
    const char *hashed = sessions[row].hashed;
    for (kt_hash_id id = KT_HASH_CRC32A_SESSION; id <= KT_HASH_FNV1A_32_SESSION; id++)
        ck_assert_uint_eq(kt_hashes[id].one(key, strlen(key)),
                          kt_hashes[id].for_labels->one(hashed, strlen(hashed)));
}
