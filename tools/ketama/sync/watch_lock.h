/* The file `.NAME.sync` beside a pool file's real name. A watch holds a lock on it, so there is
 * only one. It is empty, or has the line "ketama sync 1: rolling out" from before a rollout
 * starts until its handoff is over. So after a restart the watch tells its own handoff, which it
 * resumes, from an operator's, which it leaves alone. */
#ifndef CLI_SYNC_WATCH_LOCK_H
#define CLI_SYNC_WATCH_LOCK_H

#include "base/common.h"

typedef struct cli_watch_lock {
    char *path;
    int descriptor;
    bool is_rolling_out;
} cli_watch_lock;

/* Reports why not and returns false. Release the lock either way. */
bool cli_watch_lock_take(cli_watch_lock *lock, const char *pool_file);

/* Logs a failure and returns false. */
bool cli_watch_lock_set_rolling_out(cli_watch_lock *lock, bool is_rolling_out);

/* The file stays only if it has something to say. */
void cli_watch_lock_release(cli_watch_lock *lock);

#endif
