/* The sockets that a daemon listens on. They do not block, and are closed on exec. */
#ifndef CLI_DAEMON_LISTENERS_H
#define CLI_DAEMON_LISTENERS_H

#include "config/config.h"
#include "daemon/socket_file.h"

typedef struct cli_listener {
    int descriptor; /* -1 once it is closed */
    bool is_tcp;
    char address[KETAMA_ADDRESS_SIZE]; /* as bound, so with the port that the system picked */
    cli_address bound;
    bool takes_ipv4_too; /* of [::] */
    cli_file_id file;    /* of a Unix socket */
    bool owns_file;
} cli_listener;

/* Starts zeroed. */
typedef struct cli_listeners {
    cli_listener *each;
    size_t count;
} cli_listeners;

/* These add to `listeners`, or report why not and return false. The first takes the sockets that
 * systemd has passed, if any. They change the environment and the umask, so call them before
 * starting a thread. */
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
