/* What a change of pool moves. */
#ifndef CLI_POOLFILE_COMPARISON_H
#define CLI_POOLFILE_COMPARISON_H

#include "pool/diff.h"
#include "route/settings.h"

/* The pools are borrowed. Release it with kt_diff_clear() on `diff`. */
typedef struct cli_comparison {
    const ketama_pool *before;
    const ketama_pool *after;
    kt_diff diff;

    bool namespace_changed; /* so every key counts as moved */
    bool rehashed;          /* what is hashed of the namespace changes */
    unsigned replicas_before;
    unsigned replicas_after;
    double copies_moved; /* of the copies afterwards, those on a server that lacked the key */
} cli_comparison;

/* Of the owners alone, for the keys that start with `within`: a route's prefix, or empty. */
cli_comparison cli_compare(const ketama_pool *before, const ketama_pool *after, kt_span within);

/* Allows for the namespace and the replicas that a client has on each side. */
void cli_comparison_refine(cli_comparison *comparison, const kt_settings *before,
                           const kt_settings *after);

static inline bool cli_compares_copies(const cli_comparison *comparison)
{
    return comparison->replicas_before > 1 || comparison->replicas_after > 1;
}

#endif
