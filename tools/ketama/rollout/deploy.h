/* Running the user's --deploy command. */
#ifndef CLI_ROLLOUT_DEPLOY_H
#define CLI_ROLLOUT_DEPLOY_H

#include "cli/command.h"

typedef struct cli_deployment {
    const char *command;
    const char *const *files; /* in the order in which a host must get them */
    size_t file_count;
    int step;
    uint64_t fingerprint;
    kt_time patience;
} cli_deployment;

/* Has sh run the command, with the files as its arguments, and its output on standard error. If it
 * hangs, or this process dies, it is killed with all that it started: a late copy could put a host
 * back a step. Reports a failure. */
cli_exit cli_deploy(const cli_deployment *deployment);

#endif
