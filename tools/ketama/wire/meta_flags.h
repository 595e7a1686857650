/* The flags of a meta command: letters, some of which have a token. */
#ifndef WIRE_META_FLAGS_H
#define WIRE_META_FLAGS_H

#include "wire/lines.h"

enum { WIRE_LETTER_COUNT = 'z' - 'A' + 1 };

typedef struct wire_meta_flags {
    uint64_t given;                     /* a bit for each letter */
    uint64_t tokens[WIRE_LETTER_COUNT]; /* a number, an expiry or a mode, for a letter that is */
} wire_meta_flags;

static inline bool wire_has_flag(const wire_meta_flags *flags, char letter)
{
    return (flags->given >> (letter - 'A') & 1) != 0;
}

static inline uint64_t wire_flag_token(const wire_meta_flags *flags, char letter, uint64_t fallback)
{
    return wire_has_flag(flags, letter) ? flags->tokens[letter - 'A'] : fallback;
}

static inline kt_ttl wire_flag_ttl(const wire_meta_flags *flags, char letter)
{
    return kt_ttl_of((int64_t)wire_flag_token(flags, letter, 0));
}

/* Reads the key, and the flags from word `first` on, of which there are at most
 * WIRE_META_FLAG_LIMIT. Returns memcached's error for them, or NULL. */
const char *wire_read_meta_flags(wire_meta_flags *flags, const wire_words *words, size_t first,
                                 wire_request *request);

/* Gives the request's command those of its flags that are among `letters`, and then `more`. They
 * are spelled anew, so no byte of the client's reaches a server. */
void wire_pass_on_flags(const wire_meta_flags *flags, const char *letters, const char *more,
                        wire_request *request);

#endif
