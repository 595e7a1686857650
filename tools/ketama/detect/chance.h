/* Whether luck could explain that a placement fits some keys.
 *
 * Suppose that the keys went to servers at random, in whatever shares. Writing down their servers
 * then takes at least the entropy of the shares that were found. If naming a placement and its
 * mistakes takes b bits fewer, that had a chance of at most 2^-b, and of n times that if n
 * placements were tried. This holds for few keys, two servers and uneven weights alike. */
#ifndef CLI_DETECT_CHANCE_H
#define CLI_DETECT_CHANCE_H

#include "detect/sample.h"

/* How some keys lie on the servers. */
typedef struct cli_scatter {
    size_t witnesses;
    size_t holders;
    double bits;        /* that a placement saves if it makes no mistake */
    double bits_of_all; /* the same, if every key were a witness */
} cli_scatter;

/* `members` are indexes into the sample. */
cli_scatter cli_scatter_of(const cli_key_sample *sample, const uint32_t *members, size_t count);

/* The bits that a placement saves if it misplaces so many of the witnesses. */
double cli_bits_saved(cli_scatter scatter, size_t mistakes);

/* The bits that the best of so many tries must save. Luck does that in under 1 run of 100,000. */
double cli_bits_needed(double tries);

#endif
