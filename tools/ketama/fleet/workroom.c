#include "fleet/workroom.h"

#include "base/diag.h"
#include "cli/output.h"
#include "config/file.h"
#include "fleet/folder.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define UNFINISHED "unfinished"

void cli_workroom_leave(cli_workroom *room)
{
    if (room->path != NULL && room->folder >= 0)
        close(room->folder);
    free(room->path);
    *room = (cli_workroom){0};
}

static bool is_at(const cli_workroom *room, const char *path)
{
    kt_stamp named = kt_stamp_of(path);
    struct stat held;
    return room->path != NULL && strcmp(room->path, path) == 0 && fstat(room->folder, &held) == 0 &&
           held.st_dev == named.device && held.st_ino == named.inode;
}

static ketama_status enter(cli_workroom *room, const char *file, ketama_diag *diag)
{
    struct stat facts;
    if ((mkdir(room->path, S_IRWXU) != 0 && errno != EEXIST) ||
        (room->folder = open(room->path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)) < 0 ||
        fstat(room->folder, &facts) != 0)
        return kt_fail(diag, KETAMA_IO_ERROR,
                       "cannot use %.300s: %s; the pool file's folder must exist, and the agent "
                       "must be able to write in it",
                       room->path, kt_errno_text(errno));
    if (flock(room->folder, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK ? kt_fail(diag, KETAMA_EXISTS,
                                              "another agent already manages %.300s; stop that "
                                              "agent, or give -c another file",
                                              file)
                                    : kt_fail(diag, KETAMA_IO_ERROR, "cannot lock %.300s: %s",
                                              room->path, kt_errno_text(errno));
    if (facts.st_uid != geteuid())
        return kt_fail(
            diag, KETAMA_IO_ERROR,
            "%.300s belongs to another user; run the agent as that user, or remove that folder",
            room->path);
    return KETAMA_OK;
}

ketama_status cli_workroom_hold(cli_workroom *room, const char *file, ketama_diag *diag)
{
    const char *name = kt_base_name(file);
    kt_buffer path = {0};
    kt_buffer_printf(&path, "%.*s.%s.agent", (int)(name - file), file, name);
    if (is_at(room, cli_need(path.data))) {
        kt_buffer_clear(&path);
        return KETAMA_OK;
    }
    cli_workroom_leave(room);
    *room = (cli_workroom){.path = path.data, .folder = -1};
    ketama_status status = enter(room, file, diag);
    if (status != KETAMA_OK)
        cli_workroom_leave(room);
    return status;
}

ketama_status cli_workroom_save(const cli_workroom *room, const char *name, kt_span contents,
                                ketama_diag *diag)
{
    int file = cli_folder_write(room->folder, UNFINISHED, contents);
    ketama_status status = KETAMA_OK;
    if (file < 0 || fsync(file) != 0 ||
        renameat(room->folder, UNFINISHED, room->folder, name) != 0) {
        status = kt_fail(diag, KETAMA_IO_ERROR, "cannot write in %.300s: %s", room->path,
                         kt_errno_text(errno));
        unlinkat(room->folder, UNFINISHED, 0);
    }
    if (file >= 0)
        close(file);
    fsync(room->folder);
    return status;
}
