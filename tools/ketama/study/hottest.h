/* The most frequent keys of a stream, in bounded memory, after Misra and Gries: a table of counts
 * that forgets its colder half whenever it fills. */
#ifndef CLI_STUDY_HOTTEST_H
#define CLI_STUDY_HOTTEST_H

#include "base/span.h"

/* Counts are exact up to CLI_HOT_CAPACITY different keys. */
enum { CLI_HOT_CAPACITY = 1 << 17, CLI_HOT_TEXT_LIMIT = 250 };

typedef struct cli_hot_key {
    uint64_t hash;
    uint64_t seen;   /* since it last entered the table; 0 in an empty slot */
    uint64_t missed; /* at most, before that */
    char *text;      /* kept from its second sight, up to CLI_HOT_TEXT_LIMIT bytes */
    uint32_t length;
    uint32_t server;
} cli_hot_key;

typedef struct cli_hottest {
    cli_hot_key *slots;
    size_t count;
    uint64_t floor; /* no key outside the table came more often than this */
} cli_hottest;

cli_hottest cli_hottest_new(void);
void cli_hottest_clear(cli_hottest *hottest);

/* Keys with one `hash` count as one key. */
void cli_hottest_add(cli_hottest *hottest, kt_span key, uint64_t hash, uint32_t server);

/* Ends the counting. Puts the keys that came twice or more, and more often than the floor, at the
 * start of `slots`, hottest first, and returns how many they are. */
size_t cli_hottest_rank(cli_hottest *hottest);

#endif
