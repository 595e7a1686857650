/* Where the fleet's pool file and the record of its rollout are kept: in the file itself, or in
 * etcd. A rollout has its depot to itself. Each function reports its own failure. */
#ifndef CLI_ROLLOUT_DEPOT_H
#define CLI_ROLLOUT_DEPOT_H

#include "fleet/publication.h"
#include "live/handoff_file.h"
#include "rollout/record.h"

#include <jansson.h>

typedef struct cli_depot cli_depot;

typedef struct cli_depot_kind {
    /* Takes the lock, and reads the pool file and the record. Close the depot either way. */
    cli_exit (*open)(cli_depot *depot);
    /* Has the files that the record's pools name at hand. A new record gains those that another
     * machine would need. */
    cli_exit (*gather)(cli_depot *depot, cli_record *record, bool is_new);
    /* Nothing has changed before this. `record` may be an empty one. */
    cli_exit (*begin)(cli_depot *depot, const cli_record *record);
    /* Fails if the lock was lost, or got round. */
    cli_exit (*check)(cli_depot *depot);
    /* An empty span removes the record. */
    cli_exit (*save_record)(cli_depot *depot, kt_span stored);
    cli_exit (*put_step)(cli_depot *depot, cli_step_files *files, const cli_record *record);
    void (*close)(cli_depot *depot);
} cli_depot_kind;

extern const cli_depot_kind cli_file_depot;
extern const cli_depot_kind cli_etcd_depot;

struct cli_depot {
    /* The caller zeroes it, and fills in these. */
    const cli_depot_kind *kind;
    const char *path;
    cli_etcd *etcd;   /* NULL for the file */
    kt_time patience; /* for etcd to take a write */
    bool only_looks;  /* nothing follows open() and gather() but close() */
    bool needs_copy;  /* with etcd, the file at `path` must follow the published pool */

    kt_buffer text;     /* of the fleet's pool file; put_step() leaves it to the caller to renew */
    kt_time changed_at; /* when that was written, since 1970 */
    kt_buffer stored;   /* the record as it was found; empty for none */
    char *record_name;  /* for messages */

    /* With etcd. */
    cli_pool_lock *lock;
    cli_revision revision;
    cli_bundle published; /* when it was opened */
    bool keeps_copy;
    bool has_begun;
    json_t *fetched; /* the paths of the files that were missing here */
};

#endif
