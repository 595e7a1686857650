/* The small hashes that twemproxy and libmemcached offer, as those compute them on x86. Where they
 * depart from a hash's published form, so do these. */
#ifndef KT_HASH_CLASSIC_H
#define KT_HASH_CLASSIC_H

#include "base/common.h"

uint32_t kt_one_at_a_time(const char *key, size_t length);
uint32_t kt_crc16(const char *key, size_t length);
uint32_t kt_fnv1_32(const char *key, size_t length);
uint32_t kt_fnv1a_32(const char *key, size_t length);
uint32_t kt_fnv1_64(const char *key, size_t length);
uint32_t kt_fnv1a_64(const char *key, size_t length);
uint32_t kt_hsieh(const char *key, size_t length);
uint32_t kt_jenkins(const char *key, size_t length);

/* Carries a kt_fnv1a_32() over more bytes. */
uint32_t kt_fnv1a_32_on(uint32_t hash, const char *bytes, size_t length);

/* MurmurHash2, and the 32-bit MurmurHash3, both as published. */
uint32_t kt_murmur2(const char *key, size_t length, uint32_t seed);
uint32_t kt_murmur3(const char *key, size_t length, uint32_t seed);

#endif
