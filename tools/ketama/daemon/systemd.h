/* Telling a service manager how the daemon is, as sd_notify(3) describes. */
#ifndef CLI_DAEMON_SYSTEMD_H
#define CLI_DAEMON_SYSTEMD_H

/* `state` is such as "READY=1". Does nothing without $NOTIFY_SOCKET, and never waits. */
void cli_notify(const char *state);

#endif
