/* A daemon's log: one line for each event, on standard error. Any thread may write. */
#ifndef CLI_DAEMON_LOG_H
#define CLI_DAEMON_LOG_H

#include "base/common.h"

typedef enum cli_level { CLI_INFO, CLI_WARNING, CLI_ERROR } cli_level;

/* The text is escaped, so it cannot forge a line, and its passwords are hidden. It never waits: a
 * line that standard error has no room for is lost, and a later one counts the losses. */
void cli_log(cli_level level, const char *format, ...) KT_PRINTF(2);

#endif
