/* The prober of a daemon's client, which tells the log what it sees. */
#ifndef CLI_DAEMON_PROBER_H
#define CLI_DAEMON_PROBER_H

#include "client/prober.h"

kt_prober cli_prober_of(ketama_async *async);

void cli_log_store_error(const char *folder, const char *reason);

#endif
