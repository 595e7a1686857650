/* The keys that one placement has where another does not want them: counting them, or moving them.
 */
#ifndef CLI_LIVE_MIGRATION_H
#define CLI_LIVE_MIGRATION_H

#include "live/audit.h"
#include "live/mover.h"

enum { CLI_FROM, CLI_TO }; /* the views of its inventory */

/* Asked every second, with no move under way, whether keys may still move. It reports a refusal. */
typedef struct cli_permit {
    cli_exit (*ask)(void *context); /* NULL if they always may */
    void *context;
} cli_permit;

typedef struct cli_migration {
    cli_inventory inventory;
    bool before_handoff; /* one is about to begin, so keys that are in use can move */
    cli_permit permit;
    cli_exit refusal; /* the permit's, which ends the pass */
    unsigned passes;
    /* In the last pass, or in the audit. */
    uint64_t found;
    uint64_t too_large;  /* should move too, but the new owner's item limit is in the way */
    uint64_t unsendable; /* should move too, but no command can name it */
} cli_migration;

void cli_migration_open(cli_migration *migration, const cli_live_options *options, cli_view from,
                        cli_view to);
void cli_migration_close(cli_migration *migration);

/* Counts as a pass without a mover does, and fills in the audit. */
void cli_migration_audit(cli_migration *migration, cli_audit *audit);

/* Goes once through every key of the servers that they leave. Without a mover it only counts. */
void cli_migration_pass(cli_migration *migration, cli_mover *mover);

/* After a pass that found nothing, sleeps until any placeholder of an unfinished move is gone. */
void cli_wait_out_placeholders(void);

#endif
