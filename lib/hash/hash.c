#include "hash/hash.h"

#include "base/lock.h"
#include "hash/classic.h"
#include "hash/md5.h"

#include <openssl/evp.h>
#include <zlib.h>

static uint32_t whole_crc32(const char *key, size_t length)
{
    return kt_crc32(0, key, length);
}

static uint32_t crc32_15_bits(const char *key, size_t length)
{
    return whole_crc32(key, length) >> 16 & INT16_MAX;
}

static uint32_t murmur_seed(size_t length)
{
    return 0xdeadbeef * (uint32_t)length;
}

static uint32_t murmur(const char *key, size_t length)
{
    return kt_murmur2(key, length, murmur_seed(length));
}

static uint32_t murmur3(const char *key, size_t length)
{
    return kt_murmur3(key, length, murmur_seed(length));
}

/* PHP's memcache extension hashes a session's key with the number of the copy after it. */
#define FIRST_COPY "-0"
#define LOCK_SUFFIX ".lock"

kt_span kt_session_of(kt_span key)
{
    size_t suffix = strlen(LOCK_SUFFIX);
    if (key.length > suffix && kt_span_ends(key, LOCK_SUFFIX))
        key.length -= suffix;
    return key;
}

static uint32_t crc32a_session(const char *key, size_t length)
{
    kt_span id = kt_session_of((kt_span){key, length});
    return kt_crc32(whole_crc32(id.start, id.length), FIRST_COPY, strlen(FIRST_COPY));
}

static uint32_t fnv1a_32_session(const char *key, size_t length)
{
    kt_span id = kt_session_of((kt_span){key, length});
    return kt_fnv1a_32_on(kt_fnv1a_32(id.start, id.length), FIRST_COPY, strlen(FIRST_COPY));
}

/* Two rows are called crc32. Fingerprints hold the name of the one that dialects bring, and
 * `#: hash` means what twemproxy means. */
const kt_hash kt_hashes[KT_HASH_COUNT] = {
    [KT_HASH_MD5] = {"md5", kt_md5_first_word, kt_md5_first_words, .selectable = true,
                     .in_twemproxy = true, .libmemcached_name = "md5"},
    [KT_HASH_FNV1A_64] = {"fnv1a_64", kt_fnv1a_64, .selectable = true, .in_twemproxy = true,
                          .libmemcached_name = "fnv1a_64"},
    [KT_HASH_ONE_AT_A_TIME] = {"one_at_a_time", kt_one_at_a_time, .selectable = true,
                               .in_twemproxy = true, .libmemcached_name = "default"},
    [KT_HASH_CRC32] = {"crc32", whole_crc32, .selectable = false},
    [KT_HASH_CRC32_15_BITS] = {"crc32", crc32_15_bits, .selectable = true, .in_twemproxy = true,
                               .libmemcached_name = "crc", .narrow = true},
    [KT_HASH_CRC32A] = {"crc32a", whole_crc32, .selectable = true, .in_twemproxy = true},
    [KT_HASH_CRC16] = {"crc16", kt_crc16, .selectable = true, .in_twemproxy = true},
    [KT_HASH_FNV1_64] = {"fnv1_64", kt_fnv1_64, .selectable = true, .in_twemproxy = true,
                         .libmemcached_name = "fnv1_64"},
    [KT_HASH_FNV1_32] = {"fnv1_32", kt_fnv1_32, .selectable = true, .in_twemproxy = true,
                         .libmemcached_name = "fnv1_32"},
    [KT_HASH_FNV1A_32] = {"fnv1a_32", kt_fnv1a_32, .selectable = true, .in_twemproxy = true,
                          .libmemcached_name = "fnv1a_32"},
    [KT_HASH_HSIEH] = {"hsieh", kt_hsieh, .selectable = true, .in_twemproxy = true,
                       .libmemcached_name = "hsieh"},
    [KT_HASH_JENKINS] = {"jenkins", kt_jenkins, .selectable = true, .in_twemproxy = true,
                         .libmemcached_name = "jenkins"},
    [KT_HASH_MURMUR] = {"murmur", murmur, .selectable = true, .in_twemproxy = true,
                        .libmemcached_name = "murmur"},
    [KT_HASH_MURMUR3] = {"murmur3", murmur3, .selectable = true, .libmemcached_name = "murmur3"},
    [KT_HASH_CRC32A_SESSION] = {"crc32a_session", crc32a_session, .selectable = true,
                                .for_labels = &kt_hashes[KT_HASH_CRC32A]},
    [KT_HASH_FNV1A_32_SESSION] = {"fnv1a_32_session", fnv1a_32_session, .selectable = true,
                                  .for_labels = &kt_hashes[KT_HASH_FNV1A_32]},
};

const kt_hash *kt_hash_named(const char *name)
{
    for (size_t i = 0; i < KT_HASH_COUNT; i++) {
        if (kt_hashes[i].selectable && strcmp(kt_hashes[i].name, name) == 0)
            return &kt_hashes[i];
    }
    return NULL;
}

void kt_hash_many(const kt_hash *hash, const char *const *keys, const size_t *lengths, size_t count,
                  uint32_t *hashes)
{
    if (hash->many != NULL) {
        hash->many(keys, lengths, count, hashes);
        return;
    }
    for (size_t i = 0; i < count; i++)
        hashes[i] = hash->one(keys[i], lengths[i]);
}

uint32_t kt_crc32(uint32_t crc, const void *bytes, size_t length)
{
    return length > 0 ? (uint32_t)crc32_z(crc, bytes, length) : crc;
}

bool kt_sha1_prefix(const char *bytes, size_t length, uint32_t *prefix)
{
    unsigned char digest[EVP_MAX_MD_SIZE];
    kt_hold_forks();
    bool hashed = EVP_Q_digest(NULL, "SHA1", "-fips", bytes, length, digest, NULL) == 1;
    kt_allow_forks();
    if (!hashed)
        return false;
    *prefix = (uint32_t)digest[0] << 24 | (uint32_t)digest[1] << 16 | (uint32_t)digest[2] << 8 |
              digest[3];
    return true;
}
