#include "store/files.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

static mode_t file_mode_in(const kt_folder *folder)
{
    return S_IRUSR | S_IWUSR | ((folder->facts.st_mode & S_IWGRP) != 0 ? S_IRGRP | S_IWGRP : 0);
}

/* The umask may have kept others out, root may have made it in another user's folder, or the folder
 * may have been given to a group since. */
static bool has_wrong_access(const struct stat *facts, const kt_folder *folder)
{
    bool is_for_group = (folder->facts.st_mode & S_IWGRP) != 0;
    return (facts->st_mode & ALLPERMS) != file_mode_in(folder) ||
           (is_for_group && facts->st_gid != folder->facts.st_gid) ||
           (facts->st_uid == 0 && folder->facts.st_uid != 0);
}

/* False if the file is another user's, or this one is not in the folder's group. */
static bool share_access(const kt_open_file *file, const kt_folder *folder)
{
    uid_t owner = geteuid() == 0 ? folder->facts.st_uid : (uid_t)-1;
    return fchmod(file->descriptor, file_mode_in(folder)) == 0 &&
           fchown(file->descriptor, owner, folder->facts.st_gid) == 0;
}

/* A hard link could lead to a file outside the folder. */
static bool is_plain_file(const struct stat *facts)
{
    return S_ISREG(facts->st_mode) && facts->st_nlink <= 1;
}

static int open_regular(kt_open_file *file, const kt_folder *folder, const char *name, int flags)
{
    file->descriptor =
        openat(folder->descriptor, name, flags | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC,
               file_mode_in(folder));
    if (file->descriptor < 0)
        return errno == ELOOP || errno == EISDIR || errno == ENXIO ? ENOENT : errno;
    int error = fstat(file->descriptor, &file->facts) != 0 ? errno
                : is_plain_file(&file->facts)              ? 0
                                                           : ENOENT;
    if (error != 0)
        kt_close_file(file);
    return error;
}

static void remove_if_foreign(const kt_folder *folder, const char *name)
{
    struct stat facts;
    if (fstatat(folder->descriptor, name, &facts, AT_SYMLINK_NOFOLLOW) == 0 &&
        !is_plain_file(&facts))
        unlinkat(folder->descriptor, name, S_ISDIR(facts.st_mode) ? AT_REMOVEDIR : 0);
}

int kt_open_in(kt_open_file *file, const kt_folder *folder, const char *name, int flags)
{
    int error = open_regular(file, folder, name, flags);
    if (error == ENOENT && (flags & O_CREAT) != 0) {
        remove_if_foreign(folder, name);
        error = open_regular(file, folder, name, flags);
    }
    if (error == 0 && has_wrong_access(&file->facts, folder))
        share_access(file, folder);
    return error;
}

void kt_close_file(kt_open_file *file)
{
    if (file->descriptor >= 0)
        close(file->descriptor);
    file->descriptor = -1;
}

int kt_read_at(const kt_open_file *file, uint64_t offset, size_t length, kt_buffer *bytes)
{
    char *room = kt_buffer_reserve(bytes, length);
    if (room == NULL)
        return ENOMEM;
    for (size_t done = 0; done < length;) {
        ssize_t got = pread(file->descriptor, room + done, length - done, (off_t)(offset + done));
        if (got <= 0)
            return got < 0 ? errno : 0;
        done += (size_t)got;
        bytes->length += (size_t)got;
    }
    return 0;
}

int kt_write_at(const kt_open_file *file, uint64_t offset, kt_span bytes)
{
    if (!kt_may_grow_to(offset + bytes.length))
        return EFBIG;
    ssize_t written = pwrite(file->descriptor, bytes.start, bytes.length, (off_t)offset);
    return written < 0 ? errno : (size_t)written < bytes.length ? ENOSPC : 0;
}

bool kt_may_grow_to(uint64_t size)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) != 0 || size <= limit.rlim_cur;
}
