/* `status --proxy`: a pool as a running proxy sees it. */
#ifndef CLI_SERVERS_PROXY_STATUS_H
#define CLI_SERVERS_PROXY_STATUS_H

#include "cli/command.h"

cli_exit cli_proxy_status(const cli_call *call);

#endif
