#include "fleet/staging.h"

#include "base/diag.h"
#include "cli/output.h"
#include "fleet/folder.h"
#include "poolfile/locked_file.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Files in the workroom. */
#define NEXT "next"
#define REPLACED "replaced"

#define OWN_PREFIX "ketama"

enum { NEW_FILE_MODE = 0644 };

/* One file of the bundle: where it goes, and where it waits. */
typedef struct spot {
    int folder;
    const char *name;
    char *ready;
    char *shown;
} spot;

static ketama_status refuse(const spot *at, ketama_diag *diag)
{
    /* That is how opening says that it met a symlink, at the end of the name or before. */
    if (errno == ELOOP || errno == ENOTDIR)
        return kt_fail(
            diag, KETAMA_IO_ERROR,
            "cannot write %.300s: a symlink or a file is in the way on that path; move it away",
            at->shown);
    return kt_fail(diag, KETAMA_IO_ERROR, "cannot write %.300s: %s", at->shown,
                   kt_errno_text(errno));
}

/* Close it either way. */
static bool open_spot(spot *at, const cli_staging *staging, size_t index)
{
    const char *name = staging->bundle->files[index].name;
    kt_buffer ready = {0};
    kt_buffer_printf(&ready, "%s/%s", index > 0 ? staging->scratch : staging->room->path,
                     index > 0 ? name : NEXT);
    *at = (spot){.name = kt_base_name(index > 0 ? name : staging->target),
                 .ready = cli_need(ready.data),
                 .shown = cli_bundle_path(staging->path, name)};
    int top = cli_folder_of(index > 0 ? staging->path : staging->target);
    at->folder = top >= 0 ? cli_folder_holding(top, name, true) : -1;
    if (top >= 0)
        close(top);
    return at->folder >= 0;
}

static void close_spot(spot *at)
{
    if (at->folder >= 0)
        close(at->folder);
    free(at->ready);
    free(at->shown);
}

typedef ketama_status file_step(const cli_staging *staging, size_t index, const spot *at,
                                ketama_diag *diag);

/* Takes the files that differ, and the main one last. */
static ketama_status for_each_file(const cli_staging *staging, file_step *step, ketama_diag *diag)
{
    ketama_status status = KETAMA_OK;
    for (size_t i = staging->bundle->count; i-- > 0 && status == KETAMA_OK;) {
        if (staging->occupants[i] == CLI_SAME_BYTES)
            continue;
        spot at;
        status = open_spot(&at, staging, i) ? step(staging, i, &at, diag) : refuse(&at, diag);
        close_spot(&at);
    }
    return status;
}

/* In /etc, even a new file can command the whole host. This knows it by any path or mount. */
static bool is_system_folder(const char *path)
{
    int folder = cli_folder_of(path);
    if (folder < 0)
        return false;
    bool found =
        faccessat(folder, "passwd", F_OK, 0) == 0 && faccessat(folder, "group", F_OK, 0) == 0;
    close(folder);
    return found;
}

static bool is_our_name(const char *name, const char *pool_file)
{
    return kt_span_starts(kt_span_of(name), OWN_PREFIX) ||
           kt_span_starts(kt_span_of(name), kt_base_name(pool_file));
}

bool cli_may_make_folder(const char *pool_file, const char *folder)
{
    const char *name = kt_base_name(folder);
    struct stat facts;
    return kt_span_equal(kt_span_between(folder, name),
                         kt_span_between(pool_file, kt_base_name(pool_file))) &&
           cli_is_inner_name(name) &&
           (is_our_name(name, pool_file) || !is_system_folder(pool_file)) &&
           (lstat(folder, &facts) != 0 || S_ISDIR(facts.st_mode));
}

static ketama_status check_names(const cli_staging *staging, ketama_diag *diag)
{
    for (size_t i = 1; i < staging->bundle->count; i++) {
        const char *name = staging->bundle->files[i].name;
        if (!is_our_name(name, staging->path) && !cli_ledger_has(staging->ledger, name) &&
            is_system_folder(staging->path))
            return kt_fail(
                diag, KETAMA_IO_ERROR,
                "will not write \"%.100s\" among the system's files; give it a name that "
                "starts with \"" OWN_PREFIX "\", or give %.200s a folder of its own",
                name, staging->path);
    }
    return KETAMA_OK;
}

static ketama_status compare_file(const cli_staging *staging, size_t index, const spot *at,
                                  ketama_diag *diag)
{
    const cli_bundle_file *file = &staging->bundle->files[index];
    kt_buffer found = {0};
    ketama_status status = KETAMA_OK;
    if (!cli_folder_read(at->folder, at->name, &found))
        status = errno == ENOENT ? KETAMA_OK : refuse(at, diag);
    else if (kt_span_equal(kt_buffer_span(&found), kt_buffer_span(&file->bytes)))
        staging->occupants[index] = CLI_SAME_BYTES;
    else if (index == 0 || cli_ledger_has(staging->ledger, file->name))
        staging->occupants[index] = CLI_OTHER_BYTES;
    else
        status = kt_fail(diag, KETAMA_IO_ERROR,
                         "will not replace %.300s, which the agent did not write; move it away, or "
                         "publish that file under another name",
                         at->shown);
    kt_buffer_clear(&found);
    return status;
}

ketama_status cli_staging_plan(cli_staging *staging, ketama_diag *diag)
{
    size_t count = staging->bundle->count;
    staging->occupants = cli_need(calloc(count, sizeof *staging->occupants));
    ketama_status status = check_names(staging, diag);
    if (status == KETAMA_OK)
        status = for_each_file(staging, compare_file, diag);
    for (size_t i = 0; i < count; i++)
        staging->count += staging->occupants[i] != CLI_SAME_BYTES;
    return status;
}

/* Whoever could read the `model` must be able to read the new file. */
static bool share_access(int model, int file, const spot *at)
{
    struct stat facts;
    if (model < 0 || fstat(model, &facts) != 0)
        return fchmod(file, NEW_FILE_MODE) == 0;
    if (fchown(file, facts.st_uid, facts.st_gid) == 0)
        return cli_file_share_access(&(cli_locked_file){.name = at->shown, .descriptor = model},
                                     at->ready);
    /* Only root can give a file away. */
    return (fchown(file, (uid_t)-1, facts.st_gid) == 0 || (facts.st_mode & S_IROTH) != 0) &&
           fchmod(file, facts.st_mode & ACCESSPERMS) == 0;
}

/* So that no edit is lost, and nor is what was there before the agent came. */
static ketama_status keep_foreign_contents(const cli_staging *staging, size_t index, const spot *at,
                                           ketama_diag *diag)
{
    const char *name = staging->bundle->files[index].name;
    char kept[NAME_MAX + 1];
    snprintf(kept, sizeof kept, REPLACED "%s%s", index > 0 ? "-" : "", name);
    for (char *slash = kept; (slash = strchr(slash, '/')) != NULL;)
        *slash = '-';
    kt_buffer found = {0};
    ketama_status status = KETAMA_OK;
    if (cli_folder_read(at->folder, at->name, &found) &&
        !cli_ledger_wrote(staging->ledger, name, &found))
        status = cli_workroom_save(staging->room, kept, kt_buffer_span(&found), diag);
    kt_buffer_clear(&found);
    return status;
}

/* A rename that failed after another would leave files of two revisions. */
static bool takes_a_rename(const cli_staging *staging, size_t index, const spot *at)
{
    struct stat from;
    struct stat to;
    if (stat(index > 0 ? staging->scratch : staging->room->path, &from) != 0 ||
        fstat(at->folder, &to) != 0)
        return false;
    errno = EXDEV;
    return from.st_dev == to.st_dev && faccessat(at->folder, ".", W_OK, AT_EACCESS) == 0;
}

static ketama_status prepare_file(const cli_staging *staging, size_t index, const spot *at,
                                  ketama_diag *diag)
{
    const int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    /* The main file is written again, since a symlink may lead to another file system. */
    int file = index > 0 ? open(at->ready, flags)
                         : cli_folder_write(staging->room->folder, NEXT,
                                            kt_buffer_span(&staging->bundle->files[0].bytes));
    if (file < 0)
        return refuse(at, diag);
    int model = openat(at->folder, at->name, flags);
    model = model >= 0 ? model : open(staging->target, flags);
    ketama_status status = KETAMA_OK;
    if (!takes_a_rename(staging, index, at) || !share_access(model, file, at) || fsync(file) != 0)
        status = refuse(at, diag);
    else
        status = keep_foreign_contents(staging, index, at, diag);
    if (model >= 0)
        close(model);
    close(file);
    return status;
}

ketama_status cli_staging_prepare(const cli_staging *staging, ketama_diag *diag)
{
    return for_each_file(staging, prepare_file, diag);
}

static ketama_status rename_file(const spot *at, ketama_diag *diag)
{
    return renameat(AT_FDCWD, at->ready, at->folder, at->name) == 0 ? KETAMA_OK : refuse(at, diag);
}

/* A file that no client has come to know of. */
static bool is_addition(const cli_staging *staging, size_t index)
{
    return index > 0 && staging->occupants[index] == CLI_NO_FILE;
}

static ketama_status add_file(const cli_staging *staging, size_t index, const spot *at,
                              ketama_diag *diag)
{
    return is_addition(staging, index) ? rename_file(at, diag) : KETAMA_OK;
}

static ketama_status replace_file(const cli_staging *staging, size_t index, const spot *at,
                                  ketama_diag *diag)
{
    return is_addition(staging, index) ? KETAMA_OK : rename_file(at, diag);
}

static ketama_status sync_folder(const cli_staging *staging, size_t index, const spot *at,
                                 ketama_diag *diag)
{
    (void)staging;
    (void)index;
    return fsync(at->folder) == 0 || errno == EINVAL ? KETAMA_OK : refuse(at, diag);
}

/* Nothing slow comes between the renames, since a client that looks just then sees some of them. */
ketama_status cli_staging_commit(const cli_staging *staging, ketama_diag *diag)
{
    static file_step *const steps[] = {add_file, replace_file, sync_folder};
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < KT_COUNT(steps) && status == KETAMA_OK; i++)
        status = for_each_file(staging, steps[i], diag);
    return status;
}

void cli_staging_clear(cli_staging *staging)
{
    free(staging->occupants);
    staging->occupants = NULL;
}
