/* The daemon that keeps a live pool in line with a source. */
#ifndef CLI_SYNC_WATCH_H
#define CLI_SYNC_WATCH_H

#include "sync/rewrite.h"

/* Runs until SIGTERM or SIGINT. */
cli_exit cli_sync_watch(const cli_call *call, cli_discovery *source, cli_newcomer newcomer);

#endif
