/* The course of every command that takes a handoff one step: lock, load, check, write, advise. */
#ifndef CLI_LIVE_HANDOFF_STEP_H
#define CLI_LIVE_HANDOFF_STEP_H

#include "cli/command.h"
#include "live/handoff_file.h"

typedef struct cli_transition {
    cli_step from;
    cli_step to;
    const char *outcome; /* what it says when it is done */
    bool swaps;          /* the other pool becomes the file's own */
    /* If set, an edit to the pool file that the other pool lacks is refused. This says what to do.
     */
    const char *after_edit;
    /* If set, the other side must hold no key that the file's own pool places elsewhere. These say
     * who holds such keys, as in "the old owners still hold", and what to do about them. */
    const char *holders;
    const char *remedy;
    bool undoes;      /* it goes back, so it suits a client that is still at an earlier step */
    const char *next; /* the command to run once the result is deployed; NULL for none */
} cli_transition;

/* The other pool is the command's operand, if it has one. Each has --force and CLI_ETCD_OPTIONS. */
cli_exit cli_take_step(const cli_call *call, const cli_transition *transition);

/* "at step 1 of a handoff", and what may be run there. */
const char *cli_step_name(cli_step step);
const char *cli_step_choices(cli_step step);

#endif
