/* The 32-bit hashes that put keys on a ring. */
#ifndef KT_HASH_HASH_H
#define KT_HASH_HASH_H

#include "base/span.h"

typedef enum kt_hash_id {
    KT_HASH_MD5,
    KT_HASH_FNV1A_64,
    KT_HASH_ONE_AT_A_TIME,
    KT_HASH_CRC32,
    KT_HASH_CRC32_15_BITS,
    KT_HASH_CRC32A,
    KT_HASH_CRC16,
    KT_HASH_FNV1_64,
    KT_HASH_FNV1_32,
    KT_HASH_FNV1A_32,
    KT_HASH_HSIEH,
    KT_HASH_JENKINS,
    KT_HASH_MURMUR,
    KT_HASH_MURMUR3,
    KT_HASH_CRC32A_SESSION,
    KT_HASH_FNV1A_32_SESSION,
    KT_HASH_COUNT
} kt_hash_id;

typedef struct kt_hash {
    const char *name;
    uint32_t (*one)(const char *key, size_t length);
    /* NULL where a batch is no faster than a loop. */
    void (*many)(const char *const *keys, const size_t *lengths, size_t count, uint32_t *hashes);
    /* Unless NULL, this is a hash of keys alone, and a ring's labels take that one. */
    const struct kt_hash *for_labels;
    const char *libmemcached_name; /* in lower case; NULL if libmemcached lacks it */
    bool selectable;               /* by `#: hash`; the others only come with a dialect */
    bool in_twemproxy;             /* under `name` */
    bool narrow;                   /* always below 2^15, so it reaches next to none of a ring */
} kt_hash;

extern const kt_hash kt_hashes[KT_HASH_COUNT];

/* NULL if `#: hash` cannot name it. */
const kt_hash *kt_hash_named(const char *name);

void kt_hash_many(const kt_hash *hash, const char *const *keys, const size_t *lengths, size_t count,
                  uint32_t *hashes);

/* ID for "ID.lock", which PHP's memcache extension keeps with the session ID; else the key. */
kt_span kt_session_of(kt_span key);

/* Carries a standard CRC-32, which starts at 0, over more bytes. */
uint32_t kt_crc32(uint32_t crc, const void *bytes, size_t length);

/* The first four bytes of the SHA-1, big-endian. False if OpenSSL fails. */
bool kt_sha1_prefix(const char *bytes, size_t length, uint32_t *prefix);

/* XXH3, for whatever need not match another client. */
KT_SHARED uint64_t kt_xxh3(const void *bytes, size_t length, uint64_t seed);

#endif
