/* A daemon reads its signals from a descriptor, and no signal handler runs. */
#ifndef CLI_DAEMON_SIGNALS_H
#define CLI_DAEMON_SIGNALS_H

typedef enum cli_signals {
    CLI_STOP_SIGNALS,           /* SIGTERM and SIGINT */
    CLI_STOP_AND_RELOAD_SIGNALS /* SIGHUP as well */
} cli_signals;

/* Blocks all three, and SIGPIPE and SIGXFSZ, so that a write which fails does not end the process.
 * Call it before any thread starts. Returns a descriptor for the `wanted` ones, which does not
 * block; or reports why not and returns -1. */
int cli_take_signals(cli_signals wanted);

#endif
