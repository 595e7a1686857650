#include "hash/hash.h"

#include "base/lock.h"
#include "hash/md5.h"

#include <openssl/evp.h>
#include <zlib.h>

/* The clients that use the next two hashes add a plain char, which is signed on x86. */
static uint32_t sign_extended(char byte)
{
    return (uint32_t)(int32_t)(int8_t)byte;
}

/* The low half of 64-bit FNV-1a. */
static uint32_t fnv1a_64(const char *key, size_t length)
{
    uint32_t hash = 0x84222325;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ sign_extended(key[i])) * 0x1b3;
    return hash;
}

static uint32_t one_at_a_time(const char *key, size_t length)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < length; i++) {
        hash += sign_extended(key[i]);
        hash += hash << 10;
        hash ^= hash >> 6;
    }
    hash += hash << 3;
    hash ^= hash >> 11;
    return hash + (hash << 15);
}

static uint32_t whole_crc32(const char *key, size_t length)
{
    return kt_crc32(0, key, length);
}

const kt_hash kt_hashes[KT_HASH_COUNT] = {
    [KT_HASH_MD5] = {"md5", true, kt_md5_first_word, kt_md5_first_words},
    [KT_HASH_FNV1A_64] = {"fnv1a_64", true, fnv1a_64, NULL},
    [KT_HASH_ONE_AT_A_TIME] = {"one_at_a_time", true, one_at_a_time, NULL},
    [KT_HASH_CRC32] = {"crc32", false, whole_crc32, NULL},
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
