/* How many different keys of a stream each server owns, in bounded memory, by Wegman's adaptive
 * sampling: a set of hashes that halves the part it admits whenever it fills. */
#ifndef CLI_STUDY_DISTINCT_H
#define CLI_STUDY_DISTINCT_H

#include "base/common.h"

/* Counts are exact up to this many different keys. */
enum { CLI_DISTINCT_CAPACITY = 1 << 20 };

typedef struct cli_distinct {
    uint64_t *hashes;  /* 0 in an empty slot */
    uint16_t *servers; /* of the same slots */
    size_t count;
    unsigned halvings; /* it admits the hashes that begin with so many zero bits */
} cli_distinct;

cli_distinct cli_distinct_new(void);
void cli_distinct_clear(cli_distinct *set);

void cli_distinct_add(cli_distinct *set, uint64_t hash, uint32_t server);

/* Adds each server's keys to its element of `keys`. */
void cli_distinct_count(const cli_distinct *set, uint64_t *keys);

#endif
