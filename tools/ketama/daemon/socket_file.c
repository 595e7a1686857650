#include "daemon/socket_file.h"

#include "base/diag.h"
#include "cli/output.h"

#include <errno.h>
#include <grp.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { USUAL_MODE = 0660, ALL_PERMISSIONS = 0777 };
#define SAME_OWNER ((uid_t)-1)
#define SAME_GROUP ((gid_t)-1)

cli_file_id cli_file_at(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 ? (cli_file_id){facts.st_dev, facts.st_ino} : (cli_file_id){0};
}

bool cli_file_is_at(cli_file_id file, const char *path)
{
    cli_file_id found = cli_file_at(path);
    return file.inode != 0 && found.inode == file.inode && found.device == file.device;
}

static bool read_mode(const char *text, mode_t *mode)
{
    *mode = USUAL_MODE;
    if (text == NULL)
        return true;
    char *end = NULL;
    unsigned long number = strtoul(text, &end, 8);
    *mode = (mode_t)number;
    if (kt_is_digit(text[0]) && *end == '\0' && number <= ALL_PERMISSIONS)
        return true;
    cli_fail(CLI_BAD_INPUT, "bad --socket-mode \"%s\": expected octal up to 0777, such as 0660",
             text);
    return false;
}

static bool read_group(const char *text, gid_t *group)
{
    uint64_t number = SAME_GROUP;
    if (text != NULL && !kt_span_to_number(kt_span_of(text), SAME_GROUP - 1, &number)) {
        const struct group *entry = getgrnam(text);
        if (entry == NULL) {
            cli_fail(CLI_BAD_INPUT, "bad --socket-group \"%s\": there is no such group", text);
            return false;
        }
        number = entry->gr_gid;
    }
    *group = (gid_t)number;
    return true;
}

bool cli_check_access(cli_socket_access access)
{
    mode_t mode = 0;
    gid_t group = 0;
    return read_mode(access.mode, &mode) && read_group(access.group, &group);
}

/* Returns 0 if a connection is made, or an errno value. */
static int try_to_connect(const cli_address *address)
{
    int caller = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (caller < 0)
        return errno;
    int error = connect(caller, &address->as.any, address->size) == 0 ? 0 : errno;
    close(caller);
    return error;
}

/* Returns NULL, or what is in the way. */
static const char *clear_the_way(const cli_address *address, char room[KT_ERRNO_TEXT_SIZE])
{
    const char *path = address->as.local.sun_path;
    struct stat facts;
    if (lstat(path, &facts) != 0)
        return NULL;
    if (!S_ISSOCK(facts.st_mode))
        return "the file exists, and is not a socket; move it away, or choose another path";
    int error = try_to_connect(address);
    if (error == 0 || error == EAGAIN)
        return "the socket is in use; stop the program that listens there, or choose another path";
    if (error != ECONNREFUSED)
        return kt_describe_errno(error, room);
    return unlink(path) == 0 ? NULL : kt_describe_errno(errno, room);
}

bool cli_make_socket_file(int descriptor, const cli_address *address, cli_socket_access access)
{
    const char *path = address->as.local.sun_path;
    mode_t mode = 0;
    gid_t group = 0;
    if (!read_mode(access.mode, &mode) || !read_group(access.group, &group))
        return false;

    char room[KT_ERRNO_TEXT_SIZE];
    const char *fault = clear_the_way(address, room);
    /* The file is born with its mode. Nobody can connect before listen(), so the group can follow.
     */
    mode_t former = umask(ALL_PERMISSIONS & ~mode);
    if (fault == NULL && bind(descriptor, &address->as.any, address->size) != 0)
        fault = errno == ENOENT ? "its folder does not exist; create it first"
                                : kt_describe_errno(errno, room);
    umask(former);
    if (fault != NULL) {
        cli_fail(CLI_BAD_INPUT, "cannot listen on %s: %s", path, fault);
        return false;
    }
    if (group == SAME_GROUP || lchown(path, SAME_OWNER, group) == 0)
        return true;
    cli_fail(CLI_BAD_INPUT,
             "cannot give %s to group %s: %s; run the proxy as a member of that group, or change "
             "--socket-group",
             path, access.group, kt_errno_text(errno));
    unlink(path);
    return false;
}
