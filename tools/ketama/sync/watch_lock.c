#include "sync/watch_lock.h"

#include "base/diag.h"
#include "cli/output.h"
#include "daemon/log.h"
#include "poolfile/claim.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define ROLLING_OUT "ketama sync 1: rolling out\n"

/* Unlike flock()'s, this lock does not pass to a child. A file that has lost its name was that of a
 * watch that is only now ending. */
static bool try_lock(int descriptor)
{
    struct stat facts;
    return lockf(descriptor, F_TLOCK, 0) == 0 && fstat(descriptor, &facts) == 0 &&
           facts.st_nlink > 0;
}

bool cli_watch_lock_take(cli_watch_lock *lock, const char *pool_file)
{
    *lock = (cli_watch_lock){.path = cli_hidden_beside_target(pool_file, "sync"), .descriptor = -1};
    int descriptor = open(lock->path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, DEFFILEMODE);
    if (descriptor < 0) {
        cli_fail(CLI_BAD_INPUT,
                 "cannot write the lock file %s: %s. --watch needs write access to the pool file's "
                 "folder",
                 lock->path, kt_errno_text(errno));
        return false;
    }
    if (!try_lock(descriptor)) {
        cli_fail(CLI_BAD_INPUT,
                 "another `ketama server sync --watch` is already running for %s; stop it first",
                 pool_file);
        close(descriptor);
        return false;
    }
    char text[sizeof ROLLING_OUT] = "";
    lock->descriptor = descriptor;
    lock->is_rolling_out =
        read(descriptor, text, sizeof text - 1) > 0 && strcmp(text, ROLLING_OUT) == 0;
    return true;
}

bool cli_watch_lock_set_rolling_out(cli_watch_lock *lock, bool is_rolling_out)
{
    if (is_rolling_out == lock->is_rolling_out)
        return true;
    ssize_t length = is_rolling_out ? (ssize_t)strlen(ROLLING_OUT) : 0;
    if (pwrite(lock->descriptor, ROLLING_OUT, (size_t)length, 0) != length ||
        ftruncate(lock->descriptor, length) != 0 || fsync(lock->descriptor) != 0) {
        cli_log(CLI_ERROR, "cannot write %s: %s", lock->path, kt_errno_text(errno));
        return false;
    }
    lock->is_rolling_out = is_rolling_out;
    return true;
}

void cli_watch_lock_release(cli_watch_lock *lock)
{
    if (lock->descriptor >= 0) {
        if (!lock->is_rolling_out)
            unlink(lock->path);
        close(lock->descriptor);
    }
    free(lock->path);
}
