/* Small things that every folder uses. Internal names start with kt_, public ones with ketama_. */
#ifndef KT_BASE_COMMON_H
#define KT_BASE_COMMON_H

#include <ketama/status.h>

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An internal that libketama-client takes from libketama: list it in exports.sym too. */
#define KT_SHARED KETAMA_API

#define KT_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define KT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
/* The struct that has `*pointer` as its `member`. */
#define KT_OWNER(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))
#define KT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define KT_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Bytes that belong to someone else and have no terminator. */
typedef struct kt_span {
    const char *start;
    size_t length;
} kt_span;

/* The two arguments that print a span with "%.*s", cut so that a message keeps its end. */
#define KT_SPAN_ARGS(span) (int)KT_MIN((span).length, 100), (span).start

/* SplitMix64's finalizer. Fingerprints depend on it, so it never changes. */
static inline uint64_t kt_mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

/* The next number of the SplitMix64 sequence, which any seed starts. */
static inline uint64_t kt_random(uint64_t *state)
{
    return kt_mix(*state += 0x9e3779b97f4a7c15U);
}

#endif
