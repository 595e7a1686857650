/* One sync, as an edit of the pool file. */
#ifndef CLI_SYNC_ONCE_H
#define CLI_SYNC_ONCE_H

#include "sync/rewrite.h"

cli_exit cli_sync_once(const cli_call *call, cli_discovery *source, cli_newcomer newcomer);

#endif
