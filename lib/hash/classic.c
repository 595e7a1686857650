#include "hash/classic.h"

#include "hash/murmur3.h"

enum { WORD = sizeof(uint32_t) };

/* The clients add a plain char, which is signed on x86. */
static uint32_t sign_extended(char byte)
{
    return (uint32_t)(int32_t)(int8_t)byte;
}

/* Up to four bytes, the first the lowest. */
static uint32_t little_endian(const char *bytes, size_t count)
{
    uint32_t value = 0;
    for (size_t i = 0; i < count; i++)
        value |= (uint32_t)(uint8_t)bytes[i] << 8 * i;
    return value;
}

static uint32_t rotated(uint32_t value, unsigned bits)
{
    return value << bits | value >> (32 - bits);
}

uint32_t kt_one_at_a_time(const char *key, size_t length)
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

/* XMODEM's CRC is the low half. twemproxy never clears what it shifts into the high half. */
uint32_t kt_crc16(const char *key, size_t length)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < length; i++) {
        /* Divides a byte by x^16 + x^12 + x^5 + 1 in one step. */
        uint32_t quotient = (crc >> 8 ^ (uint8_t)key[i]) & UINT8_MAX;
        quotient ^= quotient >> 4;
        crc = crc << 8 ^ ((quotient << 12 ^ quotient << 5 ^ quotient) & UINT16_MAX);
    }
    return crc;
}

typedef struct fnv_constants {
    uint32_t basis;
    uint32_t prime;
} fnv_constants;

static const fnv_constants fnv_32 = {0x811c9dc5, 0x01000193};

/* The clients keep the low half of the hash, which depends on only the low half of each. */
static const fnv_constants fnv_64 = {0x84222325, 0x000001b3};

static uint32_t fnv1(fnv_constants width, const char *key, size_t length)
{
    uint32_t hash = width.basis;
    for (size_t i = 0; i < length; i++)
        hash = hash * width.prime ^ sign_extended(key[i]);
    return hash;
}

static uint32_t fnv1a(fnv_constants width, const char *key, size_t length)
{
    uint32_t hash = width.basis;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ sign_extended(key[i])) * width.prime;
    return hash;
}

uint32_t kt_fnv1_32(const char *key, size_t length)
{
    return fnv1(fnv_32, key, length);
}

uint32_t kt_fnv1a_32(const char *key, size_t length)
{
    return fnv1a(fnv_32, key, length);
}

uint32_t kt_fnv1a_32_on(uint32_t hash, const char *bytes, size_t length)
{
    return fnv1a((fnv_constants){hash, fnv_32.prime}, bytes, length);
}

uint32_t kt_fnv1_64(const char *key, size_t length)
{
    return fnv1(fnv_64, key, length);
}

uint32_t kt_fnv1a_64(const char *key, size_t length)
{
    return fnv1a(fnv_64, key, length);
}

/* Paul Hsieh's SuperFastHash, but from 0 and not from the length. Of the bytes after the last whole
 * word, only a third one is signed. */
uint32_t kt_hsieh(const char *key, size_t length)
{
    static const struct {
        unsigned left, right;
    } tail_shifts[WORD] = {[1] = {10, 1}, [2] = {11, 17}, [3] = {16, 11}};

    uint32_t hash = 0;
    for (; length >= WORD; key += WORD, length -= WORD) {
        hash += little_endian(key, 2);
        hash ^= hash << 16 ^ little_endian(key + 2, 2) << 11;
        hash += hash >> 11;
    }
    if (length > 0) {
        hash += little_endian(key, KT_MIN(length, 2));
        hash ^= hash << tail_shifts[length].left;
        hash ^= length == 3 ? sign_extended(key[2]) << 18 : 0;
        hash += hash >> tail_shifts[length].right;
    }
    hash ^= hash << 3;
    hash += hash >> 5;
    hash ^= hash << 4;
    hash += hash >> 17;
    hash ^= hash << 25;
    return hash + (hash >> 6);
}

enum { JENKINS_WORDS = 3, JENKINS_BLOCK = JENKINS_WORDS * WORD, JENKINS_SEED = 13 };

/* A last block that is short counts as padded with zeros. */
static void jenkins_add(uint32_t state[JENKINS_WORDS], const char *block, size_t length)
{
    for (size_t at = 0; at < length; at += WORD)
        state[at / WORD] += little_endian(block + at, KT_MIN(length - at, WORD));
}

static void jenkins_mix(uint32_t state[JENKINS_WORDS])
{
    static const unsigned rotations[] = {4, 6, 8, 16, 19, 4};
    for (size_t step = 0; step < KT_COUNT(rotations); step++) {
        uint32_t *word = &state[step % JENKINS_WORDS];
        uint32_t *previous = &state[(step + 2) % JENKINS_WORDS];
        *word = (*word - *previous) ^ rotated(*previous, rotations[step]);
        *previous += state[(step + 1) % JENKINS_WORDS];
    }
}

static void jenkins_finish(uint32_t state[JENKINS_WORDS])
{
    static const unsigned rotations[] = {14, 11, 25, 16, 4, 14, 24};
    for (size_t step = 0; step < KT_COUNT(rotations); step++) {
        uint32_t *word = &state[(step + 2) % JENKINS_WORDS];
        uint32_t previous = state[(step + 1) % JENKINS_WORDS];
        *word = (*word ^ previous) - rotated(previous, rotations[step]);
    }
}

/* Bob Jenkins' lookup3, in its little-endian form. */
uint32_t kt_jenkins(const char *key, size_t length)
{
    const uint32_t start = 0xdeadbeef + (uint32_t)length + JENKINS_SEED;
    uint32_t state[JENKINS_WORDS] = {start, start, start};
    for (; length > JENKINS_BLOCK; key += JENKINS_BLOCK, length -= JENKINS_BLOCK) {
        jenkins_add(state, key, JENKINS_BLOCK);
        jenkins_mix(state);
    }
    if (length > 0) {
        jenkins_add(state, key, length);
        jenkins_finish(state);
    }
    return state[JENKINS_WORDS - 1];
}

uint32_t kt_murmur2(const char *key, size_t length, uint32_t seed)
{
    const uint32_t factor = 0x5bd1e995;
    uint32_t hash = seed ^ (uint32_t)length;
    for (; length >= WORD; key += WORD, length -= WORD) {
        uint32_t word = little_endian(key, WORD) * factor;
        hash = hash * factor ^ (word ^ word >> 24) * factor;
    }
    if (length > 0)
        hash = (hash ^ little_endian(key, length)) * factor;
    hash = (hash ^ hash >> 13) * factor;
    return hash ^ hash >> 15;
}

uint32_t kt_murmur3(const char *key, size_t length, uint32_t seed)
{
    uint32_t state = seed;
    size_t left = length;
    for (; left >= WORD; key += WORD, left -= WORD)
        state = kt_murmur3_add(state, little_endian(key, WORD));
    return kt_murmur3_finish(state, little_endian(key, left), (uint32_t)length);
}
