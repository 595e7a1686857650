/* An agent's loop: it watches the published pool, keeps the host's files like it, and reports. */
#ifndef CLI_FLEET_FOLLOWER_H
#define CLI_FLEET_FOLLOWER_H

#include "fleet/site.h"

/* Runs until the connection is stopped. The host is marked silent once it has been out of touch
 * for `ttl`. It logs, and tells a service manager when there is a pool file. */
void cli_follow(cli_etcd *etcd, cli_site *site, const char *host, kt_time ttl);

#endif
