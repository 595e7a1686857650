/* The file of a Unix socket: making it, knowing it again, and removing it. */
#ifndef CLI_DAEMON_SOCKET_FILE_H
#define CLI_DAEMON_SOCKET_FILE_H

#include "daemon/address.h"

#include <sys/types.h>

/* Who may connect to a Unix socket. */
typedef struct cli_socket_access {
    const char *mode;  /* in octal; NULL for 0660 */
    const char *group; /* a name or a number; NULL for the process's own */
} cli_socket_access;

typedef struct cli_file_id {
    dev_t device;
    ino_t inode; /* 0 for no file */
} cli_file_id;

/* These follow symbolic links. */
cli_file_id cli_file_at(const char *path);
bool cli_file_is_at(cli_file_id file, const char *path);

/* Reports a bad mode or group and returns false. */
bool cli_check_access(cli_socket_access access);

/* Binds `descriptor`, in place of a socket that nothing listens on any more. Reports why not and
 * returns false. */
bool cli_make_socket_file(int descriptor, const cli_address *address, cli_socket_access access);

#endif
