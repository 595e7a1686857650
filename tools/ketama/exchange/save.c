#include "exchange/save.h"

#include "base/buffer.h"
#include "output.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Makes a new file like `old`, or as the umask has it if that is NULL. */
static bool set_access(int file, const struct stat *old)
{
    if (old == NULL) {
        mode_t mask = umask(0);
        umask(mask);
        return fchmod(file, DEFFILEMODE & ~mask) == 0;
    }
    /* Only root may give a file away. */
    return (fchown(file, old->st_uid, old->st_gid) == 0 || errno == EPERM) &&
           fchmod(file, old->st_mode & ACCESSPERMS) == 0;
}

static bool write_all(int file, kt_span text)
{
    while (text.length > 0) {
        ssize_t written = write(file, text.start, text.length);
        if (written < 0)
            return false;
        text = kt_span_skip(text, (size_t)written);
    }
    return fsync(file) == 0;
}

/* Returns 0 or an errno value. Unlike rename(), link() never replaces a file. */
static int put_in_place(const char *path, kt_span text, const struct stat *old)
{
    kt_buffer temporary = {0};
    kt_buffer_printf(&temporary, "%s.XXXXXX", path);
    int file = mkstemp(cli_need(temporary.data));
    bool done = file >= 0 && set_access(file, old) && write_all(file, text) &&
                (old != NULL ? rename(temporary.data, path) : link(temporary.data, path)) == 0;
    int error = done ? 0 : errno;
    if (file >= 0) {
        close(file);
        unlink(temporary.data);
    }
    kt_buffer_clear(&temporary);
    return error;
}

cli_exit cli_save_file(const char *path, kt_span text, bool may_replace)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;
    if (exists && !S_ISREG(old.st_mode))
        return cli_fail(CLI_BAD_INPUT, "%s is not a regular file", path);
    if (exists && !may_replace)
        return cli_fail(CLI_BAD_INPUT, "%s exists; add --force to replace it", path);
    char *real = exists ? realpath(path, NULL) : NULL;
    int error = put_in_place(real != NULL ? real : path, text, exists ? &old : NULL);
    free(real);
    return error == 0 ? CLI_DONE
                      : cli_fail(CLI_BAD_INPUT, "cannot write %s: %s", path, strerror(error));
}
