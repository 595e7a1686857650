/* A daemon's address: PORT, :PORT, localhost:PORT, IPV4:PORT, [IPV6]:PORT or a path with a slash.
 * No name is looked up. */
#ifndef CLI_DAEMON_ADDRESS_H
#define CLI_DAEMON_ADDRESS_H

#include "base/span.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

typedef struct cli_address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct sockaddr_un local;
        struct sockaddr_storage room; /* keeps a terminator after the longest path */
    } as;
    socklen_t size;
} cli_address;

/* Reports bad text and returns false. */
bool cli_address_parse(cli_address *address, const char *text);

/* False if the path is too long for a socket. */
bool cli_address_of_path(cli_address *address, const char *path);

/* A socket in the abstract namespace is written as @name. */
void cli_address_format(const cli_address *address, char out[KETAMA_ADDRESS_SIZE]);

static inline bool cli_address_is_ip(const cli_address *address)
{
    return address->as.any.sa_family == AF_INET || address->as.any.sa_family == AF_INET6;
}

/* Of an IP address. */
static inline uint16_t cli_address_port(const cli_address *address)
{
    return ntohs(address->as.any.sa_family == AF_INET ? address->as.v4.sin_port
                                                      : address->as.v6.sin6_port);
}

#endif
