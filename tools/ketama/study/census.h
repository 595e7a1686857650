/* How many different keys of a stream each server owns, in bounded memory, by Wegman's adaptive
 * sampling: a set of hashes that halves the part it admits whenever it fills. */
#ifndef CLI_STUDY_CENSUS_H
#define CLI_STUDY_CENSUS_H

#include "base/common.h"

/* Counts are exact up to this many different keys. */
enum { CLI_CENSUS_CAPACITY = 1 << 20 };

typedef struct cli_census {
    uint64_t *hashes;  /* 0 in an empty slot */
    uint16_t *servers; /* of the same slots */
    size_t count;
    unsigned halvings; /* it admits the hashes that begin with so many zero bits */
} cli_census;

cli_census cli_census_new(void);
void cli_census_clear(cli_census *census);

void cli_census_add(cli_census *census, uint64_t hash, uint32_t server);

/* Adds each server's keys to its element of `keys`. */
void cli_census_count(const cli_census *census, uint64_t *keys);

#endif
