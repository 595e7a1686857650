/* A piece of a daemon's work, done in a process of its own. So it can be stopped at any moment, it
 * takes its memory with it, and what it prints for a terminal becomes lines of the log. */
#ifndef CLI_SYNC_CHILD_H
#define CLI_SYNC_CHILD_H

#include "base/common.h"

enum { CLI_CHILD_LOST = -1 };

/* Gives what `work` returns, or CLI_CHILD_LOST if it did not start or was killed. Once `stop` is
 * readable, the child and all that it has started get SIGTERM. The caller has no other thread. */
int cli_run_child(int (*work)(void *context), void *context, int stop);

#endif
