#include "fleet/folder.h"

#include "cli/output.h"
#include "config/file.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_LIMIT = 1024, FOLDER_MODE = 0755, OPEN_FOLDERS = 8 };

#define AS_FOLDER (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

bool cli_is_inner_name(const char *name)
{
    kt_span rest = kt_span_of(name);
    for (bool more = true; more;) {
        kt_span part;
        more = kt_span_split(rest, '/', &part, &rest);
        if (part.length == 0 || part.length > NAME_MAX || part.start[0] == '.')
            return false;
    }
    return strlen(name) <= NAME_LIMIT;
}

int cli_folder_of(const char *path)
{
    char *dot = cli_need(kt_path_beside(path, "."));
    int folder = open(dot, AS_FOLDER);
    free(dot);
    return folder;
}

/* Returns `result`, and keeps errno. */
static int after_closing(int descriptor, int result)
{
    int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    errno = cause;
    return result;
}

int cli_folder_holding(int folder, const char *name, bool creates)
{
    int current = openat(folder, ".", AS_FOLDER);
    kt_span part;
    for (kt_span rest = kt_span_of(name); current >= 0 && kt_span_split(rest, '/', &part, &rest);) {
        char step[NAME_MAX + 1];
        snprintf(step, sizeof step, "%.*s", (int)part.length, part.start);
        bool is_new = creates && mkdirat(current, step, FOLDER_MODE) == 0;
        if (creates && !is_new && errno != EEXIST)
            return after_closing(current, -1);
        if (is_new)
            fsync(current);
        current = after_closing(current, openat(current, step, AS_FOLDER | O_NOFOLLOW));
        if (is_new && current >= 0)
            fchmod(current, FOLDER_MODE); /* whatever the umask */
    }
    return current;
}

static bool read_all(int file, kt_buffer *contents)
{
    struct stat facts;
    if (fstat(file, &facts) != 0)
        return false;
    if (!S_ISREG(facts.st_mode)) {
        errno = S_ISDIR(facts.st_mode) ? EISDIR : EINVAL;
        return false;
    }
    char block[BUFSIZ];
    ssize_t got = 0;
    while (contents->length <= KT_FILE_LIMIT && (got = read(file, block, sizeof block)) > 0)
        kt_buffer_append(contents, block, (size_t)got);
    if (got > 0 || contents->failed)
        errno = EFBIG;
    return got == 0 && !contents->failed;
}

bool cli_folder_read(int folder, const char *name, kt_buffer *contents)
{
    int holder = cli_folder_holding(folder, name, false);
    if (holder < 0)
        return false;
    int file = after_closing(
        holder, openat(holder, kt_base_name(name), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    return file >= 0 && after_closing(file, read_all(file, contents));
}

int cli_folder_write(int folder, const char *name, kt_span contents)
{
    int holder = cli_folder_holding(folder, name, true);
    if (holder < 0)
        return -1;
    unlinkat(holder, kt_base_name(name), 0);
    int file =
        after_closing(holder, openat(holder, kt_base_name(name),
                                     O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
    while (file >= 0 && contents.length > 0) {
        ssize_t written = write(file, contents.start, contents.length);
        if (written < 0)
            return after_closing(file, -1);
        contents = kt_span_skip(contents, (size_t)written);
    }
    return file;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts;
    (void)kind;
    (void)place;
    remove(path);
    return 0;
}

void cli_folder_remove(const char *path)
{
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}
