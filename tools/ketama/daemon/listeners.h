/* The sockets that a daemon listens on. They do not block, and are closed on exec. */
#ifndef CLI_DAEMON_LISTENERS_H
#define CLI_DAEMON_LISTENERS_H

#include "config/config.h"

#include <sys/types.h>

typedef struct cli_listener {
    int descriptor; /* -1 once it is closed */
    bool is_tcp;
    char address[KETAMA_ADDRESS_SIZE]; /* as bound, so with the port that the system picked */
} cli_listener;

/* Starts zeroed. */
typedef struct cli_listeners {
    cli_listener *each;
    size_t count;
} cli_listeners;

/* Who may connect to a Unix socket. */
typedef struct cli_socket_access {
    const char *mode;  /* in octal; NULL for 0660 */
    const char *group; /* a name or a number; NULL for the process's own */
} cli_socket_access;

/* These add to `listeners`, or report why not and return false. The first takes the sockets that
 * systemd has passed, if any. */
bool cli_inherit_listeners(cli_listeners *listeners);
bool cli_listen(cli_listeners *listeners, const char *address, cli_socket_access access);

/* The listener that a connection to `server` would reach, or NULL. It may look up the name, and
 * still works after cli_stop_listening(). */
const cli_listener *cli_listener_at(const cli_listeners *listeners, const kt_server *server);

/* Closes the sockets, and removes the files that cli_listen() made. It may be called twice. */
void cli_stop_listening(cli_listeners *listeners);

/* The same, and frees the list. */
void cli_listeners_clear(cli_listeners *listeners);

#endif
