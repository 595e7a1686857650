#include "poolfile/locked_file.h"

#include "base/diag.h"
#include "cli/output.h"
#include "poolfile/claim.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { ATTRIBUTE_LIMIT = 64 << 10 };

static bool refuse(const cli_locked_file *file, const char *action)
{
    cli_fail(CLI_BAD_INPUT, "cannot %s %s: %s", action, file->name, kt_errno_text(errno));
    return false;
}

static bool open_and_lock(cli_locked_file *file, struct stat *facts)
{
    file->target = realpath(file->name, NULL);
    if (file->target == NULL || stat(file->target, facts) != 0)
        return refuse(file, "open");
    if (!S_ISREG(facts->st_mode)) {
        cli_fail(CLI_BAD_INPUT, "cannot edit %s: it is not a regular file", file->name);
        return false;
    }
    file->descriptor = open(file->target, O_RDWR | O_CLOEXEC);
    if (file->descriptor < 0 || fstat(file->descriptor, facts) != 0)
        return refuse(file, "edit");
    if (flock(file->descriptor, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        cli_note("waiting for another edit of %s to finish", file->name);
    return flock(file->descriptor, LOCK_EX) == 0 || refuse(file, "lock");
}

bool cli_file_lock(cli_locked_file *file, const char *path)
{
    *file = (cli_locked_file){.name = path, .descriptor = -1};
    /* The writer that we waited for has put another file in the place of the one that we locked. */
    for (struct stat locked; open_and_lock(file, &locked); cli_file_unlock(file)) {
        file->stamp = kt_stamp_of(path);
        if (file->stamp.device == locked.st_dev && file->stamp.inode == locked.st_ino)
            return cli_is_unclaimed(path);
    }
    return false;
}

void cli_file_unlock(cli_locked_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    free(file->target);
    *file = (cli_locked_file){.name = file->name, .descriptor = -1};
}

/* Access control lists and security labels are among them. */
static void copy_attributes(const cli_locked_file *file, int copy)
{
    char *names = cli_need(malloc(ATTRIBUTE_LIMIT));
    char *value = cli_need(malloc(ATTRIBUTE_LIMIT));
    fremovexattr(copy, "system.posix_acl_access"); /* inherited from the folder */
    ssize_t length = flistxattr(file->descriptor, names, ATTRIBUTE_LIMIT);
    for (ssize_t at = 0; at < length; at += (ssize_t)strlen(names + at) + 1) {
        ssize_t size = fgetxattr(file->descriptor, names + at, value, ATTRIBUTE_LIMIT);
        if (size < 0 || fsetxattr(copy, names + at, value, (size_t)size, 0) != 0)
            cli_warn("cannot keep the attribute %s of %s: %s", names + at, file->name,
                     kt_errno_text(errno));
    }
    free(names);
    free(value);
}

static bool copy_access(const cli_locked_file *file, int copy)
{
    struct stat facts;
    if (fstat(file->descriptor, &facts) != 0 || fchown(copy, facts.st_uid, facts.st_gid) != 0) {
        cli_fail(CLI_BAD_INPUT,
                 "cannot keep the owner of %s: %s; run the command as the file's owner, or as root",
                 file->name, kt_errno_text(errno));
        return false;
    }
    copy_attributes(file, copy);
    return fchmod(copy, facts.st_mode & ALLPERMS) == 0 || refuse(file, "keep the permissions of");
}

bool cli_file_share_access(const cli_locked_file *file, const char *path)
{
    int other = open(path, O_RDONLY | O_CLOEXEC);
    if (other < 0)
        return refuse(&(cli_locked_file){.name = path}, "open");
    bool done = copy_access(file, other);
    close(other);
    return done;
}

static bool write_all(const cli_locked_file *file, int copy, kt_span contents)
{
    while (contents.length > 0) {
        ssize_t written = write(copy, contents.start, contents.length);
        if (written < 0)
            return refuse(file, "write");
        contents = kt_span_skip(contents, (size_t)written);
    }
    return true;
}

static bool fill(const cli_locked_file *file, int copy, kt_span contents)
{
    if (!write_all(file, copy, contents) || !copy_access(file, copy))
        return false;
    struct stat old;
    if (fstat(file->descriptor, &old) == 0 && old.st_nlink > 1)
        cli_warn("%s has other hard links, which keep the old contents; update them too if clients "
                 "read them",
                 file->name);
    return fsync(copy) == 0 || refuse(file, "write");
}

/* An editor takes no lock, and its work must not be lost either. */
static bool is_as_we_found_it(const cli_locked_file *file)
{
    kt_stamp now = kt_stamp_of(file->name);
    if (kt_stamp_equal(&now, &file->stamp))
        return true;
    cli_fail(CLI_BAD_INPUT,
             "another program changed %s during the edit, so nothing was written; try again",
             file->name);
    return false;
}

static void sync_folder(const cli_locked_file *file)
{
    char *path = cli_need(kt_path_beside(file->target, "."));
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || (fsync(folder) != 0 && errno != EINVAL))
        cli_warn("%s was written, but a power cut could undo that, because its folder could not be "
                 "synced: %s",
                 file->name, kt_errno_text(errno));
    if (folder >= 0)
        close(folder);
    free(path);
}

static bool replace_through(const cli_locked_file *file, char *temporary, kt_span contents)
{
    int copy = mkostemp(temporary, O_CLOEXEC);
    if (copy < 0)
        return refuse(file, "create a file in the folder of");
    bool done = fill(file, copy, contents) && is_as_we_found_it(file) &&
                (rename(temporary, file->target) == 0 || refuse(file, "replace"));
    close(copy);
    if (done)
        sync_folder(file);
    else
        unlink(temporary);
    return done;
}

/* Unlike rename(), link() fails if another program has made the file meanwhile. */
static bool create_through(const cli_locked_file *file, char *temporary, kt_span contents)
{
    int copy = mkostemp(temporary, O_CLOEXEC);
    if (copy < 0)
        return refuse(file, "write");
    mode_t mask = umask(0);
    umask(mask);
    bool done = write_all(file, copy, contents) &&
                ((fchmod(copy, DEFFILEMODE & ~mask) == 0 && fsync(copy) == 0 &&
                  link(temporary, file->target) == 0) ||
                 refuse(file, "write"));
    close(copy);
    unlink(temporary);
    if (done)
        sync_folder(file);
    return done;
}

typedef bool file_writer(const cli_locked_file *file, char *temporary, kt_span contents);

static bool write_beside(const cli_locked_file *file, file_writer *writer, kt_span contents)
{
    /* Signals wait, so that none leaves the temporary file behind. */
    sigset_t all;
    sigset_t former;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &former);
    char *temporary = cli_need(kt_path_beside(file->target, ".ketama-XXXXXX"));
    bool done = writer(file, temporary, contents);
    free(temporary);
    sigprocmask(SIG_SETMASK, &former, NULL);
    return done;
}

bool cli_file_replace(const cli_locked_file *file, kt_span contents)
{
    return write_beside(file, replace_through, contents);
}

bool cli_file_create(const char *path, kt_span contents)
{
    struct stat facts;
    if (lstat(path, &facts) == 0 && S_ISLNK(facts.st_mode) && stat(path, &facts) != 0) {
        cli_fail(CLI_BAD_INPUT,
                 "cannot write %s: it is a symlink that leads to no file; remove the symlink, or "
                 "give another path",
                 path);
        return false;
    }
    cli_locked_file file = {.name = path, .target = cli_need(strdup(path)), .descriptor = -1};
    bool done = write_beside(&file, create_through, contents);
    free(file.target);
    return done;
}
