/* One try at bringing a live pool in line with an answer, by a rollout. It tells of its work on
 * standard error, and may take minutes. */
#ifndef CLI_SYNC_ATTEMPT_H
#define CLI_SYNC_ATTEMPT_H

#include "sync/rewrite.h"

typedef struct cli_attempt {
    const cli_call *call;
    const char *path;
    const cli_discovery *source;
    cli_newcomer newcomer;
    const cli_roster *answer; /* NULL only to resume an unfinished rollout */
} cli_attempt;

/* These are a process's exit statuses, apart from those that it may end with by accident. */
typedef enum cli_verdict {
    CLI_SYNCED = 0,
    CLI_SYNC_REFUSED = 10, /* and will be again, until the answer or the file changes */
    CLI_SYNC_FAILED,
} cli_verdict;

/* A handoff that the file is in is taken for the watch's own. */
cli_verdict cli_make_attempt(const cli_attempt *attempt);

/* For the caller to do after an attempt, which may have been killed. */
void cli_remove_draft(const cli_attempt *attempt);

#endif
