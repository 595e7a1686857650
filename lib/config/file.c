#include "config/file.h"

#include "base/diag.h"
#include "base/secret.h"
#include "base/stdio_hold.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_STEP = 4096 };

/* Some file systems keep times no finer than this. */
#define COARSEST_TIMESTAMP (2 * KT_SECOND)

/* Wraps around rather than overflow: a file may claim any year. */
static kt_time file_time(struct timespec time)
{
    return (kt_time)((uint64_t)time.tv_sec * KT_SECOND + (uint64_t)time.tv_nsec);
}

static kt_stamp stamp_from(const struct stat *facts)
{
    return (kt_stamp){facts->st_dev,
                      facts->st_ino,
                      facts->st_size,
                      file_time(facts->st_mtim),
                      file_time(facts->st_ctim),
                      facts->st_mode & S_IFMT};
}

kt_stamp kt_stamp_of(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 ? stamp_from(&facts) : (kt_stamp){0};
}

bool kt_stamp_is_special(const kt_stamp *stamp)
{
    return stamp->type != 0 && !S_ISREG(stamp->type) && !S_ISDIR(stamp->type);
}

bool kt_stamp_is_fresh(const kt_stamp *stamp)
{
    kt_time now = kt_wall_time();
    return stamp->changed > now - COARSEST_TIMESTAMP && stamp->changed < now + COARSEST_TIMESTAMP;
}

static ketama_status read_all(int file, const char *path, size_t expected, kt_buffer *contents,
                              ketama_diag *diag)
{
    while (expected <= KT_FILE_LIMIT && contents->length <= KT_FILE_LIMIT) {
        char *end = kt_buffer_reserve(contents, contents->length == 0 ? expected + READ_STEP : 1);
        if (end == NULL)
            return kt_fail_memory(diag);
        ssize_t got = read(file, end, contents->capacity - contents->length - 1);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return kt_fail(diag, KETAMA_IO_ERROR, "cannot read %s: %s", path, kt_errno_text(errno));
        end[got] = '\0';
        if (got == 0)
            return KETAMA_OK;
        contents->length += (size_t)got;
    }
    return kt_fail_line(diag, path, 0, "the file is over the limit of 16 MiB");
}

static ketama_status refuse_special(const char *path, const kt_stamp *stamp, ketama_diag *diag)
{
    const char *kind = S_ISFIFO(stamp->type) ? "pipe" : S_ISSOCK(stamp->type) ? "socket" : "device";
    return kt_fail(diag, KETAMA_IO_ERROR, "cannot reload %s: it is a %s, not a regular file", path,
                   kind);
}

static ketama_status refuse_path(const char *path, int error, ketama_diag *diag)
{
    kt_span name = kt_span_of(path);
    kt_span start = kt_before_password(name);
    if (kt_is_url_with_password(name))
        return kt_fail(diag, KETAMA_IO_ERROR,
                       "cannot open %.*s" KT_HIDDEN
                       ": it is a URL, not a file, and " KT_PASSWORD_ADVICE,
                       KT_SPAN_ARGS(start));
    return kt_fail(diag, KETAMA_IO_ERROR, "cannot open %s: %s",
                   start.length < name.length ? kt_shown(name) : path, kt_errno_text(error));
}

static ketama_status read_file(const char *path, bool regular_only, kt_buffer *contents,
                               kt_stamp *stamp, ketama_diag *diag)
{
    *stamp = (kt_stamp){0};
    kt_hold_stdio();
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | (regular_only ? O_NONBLOCK : 0));
    kt_release_stdio();
    if (file < 0)
        return refuse_path(path, errno, diag);

    struct stat facts = {0};
    if (fstat(file, &facts) == 0)
        *stamp = stamp_from(&facts);
    size_t expected = S_ISREG(facts.st_mode) ? (size_t)KT_MIN(facts.st_size, KT_FILE_LIMIT + 1) : 0;
    ketama_status status = regular_only && kt_stamp_is_special(stamp)
                               ? refuse_special(path, stamp, diag)
                               : read_all(file, path, expected, contents, diag);
    close(file);
    return status;
}

ketama_status kt_file_read(const char *path, kt_buffer *contents, kt_stamp *stamp,
                           ketama_diag *diag)
{
    kt_stamp unwanted;
    return read_file(path, false, contents, stamp != NULL ? stamp : &unwanted, diag);
}

ketama_status kt_file_read_regular(const char *path, kt_buffer *contents, kt_stamp *stamp,
                                   ketama_diag *diag)
{
    /* Merely opening a pipe wakes its writer, and opening a device may act on it. */
    *stamp = kt_stamp_of(path);
    if (kt_stamp_is_special(stamp))
        return refuse_special(path, stamp, diag);
    return read_file(path, true, contents, stamp, diag);
}

char *kt_path_beside(const char *from, const char *path)
{
    const char *slash = from != NULL && path[0] != '/' ? strrchr(from, '/') : NULL;
    kt_buffer joined = {0};
    kt_buffer_printf(&joined, "%.*s%s", slash != NULL ? (int)(slash - from) + 1 : 0,
                     slash != NULL ? from : "", path);
    return joined.data;
}

char *kt_path_absolute(const char *path)
{
    char *folder = path[0] != '/' ? getcwd(NULL, 0) : NULL;
    kt_buffer joined = {0};
    kt_buffer_printf(&joined, "%s%s%s", folder != NULL ? folder : "", folder != NULL ? "/" : "",
                     path);
    free(folder);
    return joined.data;
}
