/* Making a turnover in the pool file's text. The line of a server that stays is never changed. */
#ifndef CLI_SYNC_REWRITE_H
#define CLI_SYNC_REWRITE_H

#include "poolfile/pool_text.h"
#include "sync/turnover.h"

/* What the command line says of every server that joins. Each may be NULL. */
typedef struct cli_newcomer {
    const char *weight;
    const char *zone;
} cli_newcomer;

/* Reports a bad value and returns false. */
bool cli_newcomer_init(cli_newcomer *newcomer, const cli_call *call);

/* `text` is the file of the turnover's pool. What it had to guess, it says on standard error. */
void cli_rewrite(cli_text *text, const cli_turnover *turnover, cli_newcomer newcomer);

#endif
