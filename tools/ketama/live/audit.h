/* The look that sweep and migrate take before they act: what they would take, by prefix, and
 * whether any misplaced key is alive. If one is, the file is wrong or the servers are shared, and
 * the command would cost somebody's live keys. A misplaced key is alive if it
 *
 *   was read lately,
 *   is read or written while the audit watches, or
 *   was written lately or ever read, and the file does not fit the keys of its shape.
 *
 * guard.h adds the patterns of a wrong file that show however long ago the keys were used. */
#ifndef CLI_LIVE_AUDIT_H
#define CLI_LIVE_AUDIT_H

#include "live/prefixes.h"

/* What a command makes of one item. */
typedef struct cli_assessment {
    bool taken;     /* the command would move or delete it */
    bool misplaced; /* no client of these files would use it here */
    bool explained; /* but those of the pool before or after would */
    bool expected;  /* to have been in use until lately, so only use from now on counts */
    size_t namespace_length;
    cli_placement evidence; /* for the guard; foreign if the key says nothing about the file */
} cli_assessment;

typedef cli_assessment cli_examiner(void *context, const cli_server *server,
                                    const kt_dump_item *item);

/* The caller fills in the first part. */
typedef struct cli_audit {
    cli_inventory *inventory; /* after cli_inventory_first_poll() */
    unsigned views;           /* whose servers to look at */
    unsigned outsiders;       /* a server that only these views list must not be in use */
    cli_examiner *examine;
    cli_examiner *count; /* the same, but it is called once for each item */
    void *context;

    cli_prefixes prefixes;
    char *objection; /* why the keys look live; NULL if they do not */
} cli_audit;

/* Also counts each server's `scanned`, `keys` and `bytes`. */
void cli_audit_run(cli_audit *audit);

/* Says on standard error how to go on after an objection. */
void cli_audit_advise(const cli_audit *audit);

/* True of a misplaced item, in a later list of the server's, that has come alive since. */
bool cli_audit_came_into_use(const cli_audit *audit, const cli_server *server,
                             const kt_dump_item *item, const cli_assessment *found);

/* Adds `objection` and `prefixes` to a report, and returns it. */
json_t *cli_audit_json(const cli_audit *audit, json_t *report);

void cli_audit_clear(cli_audit *audit);

#endif
