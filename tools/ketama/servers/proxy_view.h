/* What a running proxy says of itself and its servers, in reply to `stats pool`. */
#ifndef CLI_SERVERS_PROXY_VIEW_H
#define CLI_SERVERS_PROXY_VIEW_H

#include "daemon/address.h"

#include <jansson.h>

/* The view as `status --proxy --json` prints it. Reports a failure and returns NULL. */
json_t *cli_ask_proxy(const cli_address *proxy);

#endif
