#include "poolfile/claim.h"

#include "base/diag.h"
#include "cli/output.h"
#include "config/file.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define SUFFIX "lock"

/* Closing any descriptor of the file would end the lock, so its holder never opens it again. */
static struct {
    char *_Atomic path; /* NULL without a claim */
    int descriptor;
} held;

char *cli_hidden_beside(const char *path, const char *suffix)
{
    const char *name = kt_base_name(path);
    kt_buffer hidden = {0};
    kt_buffer_printf(&hidden, "%.*s.%s.%s", (int)(name - path), path, name, suffix);
    return cli_need(hidden.data);
}

char *cli_hidden_beside_target(const char *path, const char *suffix)
{
    char *resolved = realpath(path, NULL);
    char *hidden = cli_hidden_beside(resolved != NULL ? resolved : path, suffix);
    free(resolved);
    return hidden;
}

static bool report_holder(int descriptor, const char *path)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(descriptor, F_GETLK, &lock) != 0 || lock.l_type == F_UNLCK)
        return false;
    cli_fail(CLI_NEGATIVE,
             "a rollout of %s is running, as process %d; wait for it to finish, or stop it", path,
             (int)lock.l_pid);
    return true;
}

static bool is_still_there(int descriptor, const char *lock_path)
{
    struct stat locked;
    kt_stamp now = kt_stamp_of(lock_path);
    return fstat(descriptor, &locked) == 0 && now.device == locked.st_dev &&
           now.inode == locked.st_ino;
}

cli_exit cli_claim(const char *path)
{
    char *lock_path = cli_hidden_beside_target(path, SUFFIX);
    cli_exit status = CLI_DONE;
    /* A holder removes the file as it ends, and a lock on a removed file keeps nobody out. */
    while (status == CLI_DONE) {
        int descriptor = open(lock_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, DEFFILEMODE);
        struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
        bool locked = descriptor >= 0 && fcntl(descriptor, F_SETLK, &lock) == 0;
        if (locked && is_still_there(descriptor, lock_path)) {
            held.path = lock_path;
            held.descriptor = descriptor;
            return CLI_DONE;
        }
        if (!locked && (descriptor < 0 || (errno != EAGAIN && errno != EACCES)))
            status = cli_fail(CLI_BAD_INPUT, "cannot lock %s: %s", lock_path, kt_errno_text(errno));
        else if (!locked && report_holder(descriptor, path))
            status = CLI_NEGATIVE;
        if (descriptor >= 0)
            close(descriptor);
    }
    free(lock_path);
    return status;
}

void cli_release_claim(void)
{
    char *path = atomic_exchange(&held.path, NULL);
    if (path == NULL)
        return;
    unlink(path);
    close(held.descriptor);
    free(path);
}

void cli_abandon_claim(void)
{
    const char *path = atomic_exchange(&held.path, NULL);
    if (path != NULL)
        unlink(path);
}

bool cli_is_unclaimed(const char *path)
{
    char *lock_path = cli_hidden_beside_target(path, SUFFIX);
    bool is_ours = held.path != NULL && is_still_there(held.descriptor, lock_path);
    int descriptor = is_ours ? -1 : open(lock_path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    free(lock_path);
    if (descriptor < 0)
        return true;
    bool claimed = report_holder(descriptor, path);
    close(descriptor);
    return !claimed;
}
