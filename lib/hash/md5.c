#include "hash/md5.h"

#include <string.h>

enum { BLOCK = 64, LENGTH_AT = 56 };

static const uint32_t sines[64] = {
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};
static const uint8_t rotations[4][4] = {
    {7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};

static void compress(uint32_t state[4], const uint8_t *block)
{
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
    for (size_t i = 0; i < 64; i++) {
        const uint32_t mixes[4] = {(b & c) | (~b & d), (d & b) | (~d & c), b ^ c ^ d, c ^ (b | ~d)};
        const size_t words[4] = {i, 5 * i + 1, 3 * i + 5, 7 * i};
        const uint8_t *at = block + 4 * (words[i / 16] % 16);
        uint32_t sum =
            a + mixes[i / 16] + sines[i] +
            (at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24);
        unsigned rotation = rotations[i / 16][i % 4];
        a = d;
        d = c;
        c = b;
        b += sum << rotation | sum >> (32 - rotation);
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
}

void kt_md5(const char *bytes, size_t length, uint32_t digest[4])
{
    memcpy(digest, (uint32_t[]){0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476}, 16);
    size_t rest = length;
    for (; rest >= BLOCK; rest -= BLOCK, bytes += BLOCK)
        compress(digest, (const uint8_t *)bytes);

    uint8_t tail[2 * BLOCK] = {0};
    if (rest > 0)
        memcpy(tail, bytes, rest);
    tail[rest] = 0x80;
    size_t last = rest < LENGTH_AT ? 0 : BLOCK;
    for (size_t i = 0; i < 8; i++)
        tail[last + LENGTH_AT + i] = (uint8_t)((uint64_t)length * 8 >> 8 * i);
    for (size_t at = 0; at <= last; at += BLOCK)
        compress(digest, tail + at);
}

uint32_t kt_md5_first_word(const char *bytes, size_t length)
{
    uint32_t digest[4];
    kt_md5(bytes, length, digest);
    return digest[0];
}
