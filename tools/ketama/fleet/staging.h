/* Putting a bundle's files where clients read them. All that can be refused, or can run out of
 * space, is done before the first file is renamed into place. */
#ifndef CLI_FLEET_STAGING_H
#define CLI_FLEET_STAGING_H

#include "fleet/bundle.h"
#include "fleet/ledger.h"

/* What is at a file's place now. */
typedef enum cli_occupant { CLI_NO_FILE, CLI_OTHER_BYTES, CLI_SAME_BYTES } cli_occupant;

/* The caller fills in the first six fields, and zeroes the rest. */
typedef struct cli_staging {
    const cli_bundle *bundle;
    const cli_ledger *ledger;
    const char *path;         /* of the pool file, as clients name it; the others go beside that */
    const char *target;       /* where any symlink there leads */
    const cli_workroom *room; /* of the target */
    const char *scratch;      /* has the bundle already, as cli_try_bundle() left it */

    cli_occupant *occupants; /* for each file of the bundle */
    size_t count;            /* of those that differ */
} cli_staging;

/* Finds the files that differ, and refuses to replace any that the ledger does not have. It changes
 * no file, though it makes any folder that is missing. */
ketama_status cli_staging_plan(cli_staging *staging, ketama_diag *diag);

/* Has them ready on the disk, with their owners and modes. */
ketama_status cli_staging_prepare(const cli_staging *staging, ketama_diag *diag);

/* Renames them into place. New files go first, so none is named before it is there, and the main
 * one goes last. */
ketama_status cli_staging_commit(const cli_staging *staging, ketama_diag *diag);

void cli_staging_clear(cli_staging *staging);

/* True for a folder right beside the pool file, where a published file could have its name. */
bool cli_may_make_folder(const char *pool_file, const char *folder);

#endif
