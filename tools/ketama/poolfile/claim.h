/* A rollout's claim on a pool file. The lock of locked_file.h lasts for one write; a claim keeps
 * every other ketama process from writing the file between one step and the next.
 *
 * It is a lock on the empty file `.NAME.lock` beside the file's real name, so it ends with its
 * process. A process has at most one claim. */
#ifndef CLI_POOLFILE_CLAIM_H
#define CLI_POOLFILE_CLAIM_H

#include "cli/exit.h"

#include <stdbool.h>

/* Reports a failure, or another's claim. It does not wait. */
cli_exit cli_claim(const char *path);

/* Harmless without a claim. */
void cli_release_claim(void);

/* The same for a signal handler that ends the process. */
void cli_abandon_claim(void);

/* Reports it and returns false if another process has claimed the file. */
bool cli_is_unclaimed(const char *path);

/* `.NAME.suffix` beside the real name of the file `path`, for the caller to free. */
char *cli_hidden_beside_target(const char *path, const char *suffix);

/* The same beside the file as it is named, be that a symlink. */
char *cli_hidden_beside(const char *path, const char *suffix);

#endif
