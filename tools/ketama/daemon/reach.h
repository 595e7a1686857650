/* Where a connection to an IP address ends up. */
#ifndef CLI_DAEMON_REACH_H
#define CLI_DAEMON_REACH_H

#include "daemon/address.h"

bool cli_is_loopback(const struct sockaddr *address);

/* Whether a connection to `destination` arrives at a socket bound to `bound`, ports aside.
 * `takes_ipv4_too` is for a socket bound to [::]. */
bool cli_reaches(const struct sockaddr *destination, const struct sockaddr *bound,
                 bool takes_ipv4_too);

#endif
