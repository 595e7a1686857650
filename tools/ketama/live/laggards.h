/* The clients that hold up a step of a handoff, or a migration. */
#ifndef CLI_LIVE_LAGGARDS_H
#define CLI_LIVE_LAGGARDS_H

#include "census/census.h"

enum { CLI_TOLERATED_LIMIT = 3 };

/* Where clients may be. A step forward needs them all at the pool file. A step back also suits
 * those that never took the step which it undoes. */
typedef struct cli_tolerance {
    uint64_t fingerprints[CLI_TOLERATED_LIMIT]; /* the pool file's comes first */
    size_t count;
    /* For a migration between two plain files, or NULL. The clients' own file is then unknown, so
     * they are looked for in this pool, and may be at any step 2. */
    const kt_topology *old;
} cli_tolerance;

static inline cli_tolerance cli_tolerate_only(const kt_topology *topology)
{
    return (cli_tolerance){.fingerprints = {topology->route_table.fingerprint}, .count = 1};
}

bool cli_tolerates(const cli_tolerance *tolerance, uint64_t fingerprint);

/* For a command with --force and CLI_ETCD_OPTIONS. Takes a census of the topology's clients, and
 * refuses if any lags or the census is incomplete. If it cannot see them at all, it only says so.
 */
cli_exit cli_require_no_laggards(const cli_call *call, const kt_topology *topology,
                                 const cli_tolerance *tolerance);

#endif
