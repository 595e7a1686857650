#include "daemon/reach.h"

#include <ifaddrs.h>

/* IPv4 addresses are held in their mapped form, ::ffff:a.b.c.d, so that both spellings are one. */
typedef struct in6_addr host;

enum { IPV4_OFFSET = 12 };
static const host any_ipv4 = {.s6_addr = {[10] = 0xff, 0xff, 0, 0, 0, 0}};
static const host loopback_ipv4 = {.s6_addr = {[10] = 0xff, 0xff, 127, 0, 0, 1}};

static host host_of(const struct sockaddr *address)
{
    host found = any_ipv4;
    const char *bytes = (const char *)address;
    if (address->sa_family == AF_INET)
        memcpy(found.s6_addr + IPV4_OFFSET, bytes + offsetof(struct sockaddr_in, sin_addr),
               sizeof(struct in_addr));
    else
        memcpy(&found, bytes + offsetof(struct sockaddr_in6, sin6_addr), sizeof found);
    return found;
}

static bool same(host a, host b)
{
    return memcmp(a.s6_addr, b.s6_addr, sizeof a.s6_addr) == 0;
}

static bool is_ipv4(host candidate)
{
    return memcmp(candidate.s6_addr, any_ipv4.s6_addr, IPV4_OFFSET) == 0;
}

static bool is_loopback(host candidate)
{
    return is_ipv4(candidate) ? candidate.s6_addr[IPV4_OFFSET] == IN_LOOPBACKNET
                              : same(candidate, in6addr_loopback);
}

static bool is_this_machine(host candidate)
{
    struct ifaddrs *interfaces = NULL;
    bool found = is_loopback(candidate);
    if (found || getifaddrs(&interfaces) != 0)
        return found;
    for (const struct ifaddrs *each = interfaces; each != NULL && !found; each = each->ifa_next) {
        int family = each->ifa_addr != NULL ? each->ifa_addr->sa_family : AF_UNSPEC;
        found =
            (family == AF_INET || family == AF_INET6) && same(host_of(each->ifa_addr), candidate);
    }
    freeifaddrs(interfaces);
    return found;
}

bool cli_is_loopback(const struct sockaddr *address)
{
    return is_loopback(host_of(address));
}

bool cli_reaches(const struct sockaddr *destination, const struct sockaddr *bound,
                 bool takes_ipv4_too)
{
    /* As a destination, a wildcard means loopback. */
    host target = host_of(destination);
    if (same(target, any_ipv4))
        target = loopback_ipv4;
    if (same(target, in6addr_any))
        target = in6addr_loopback;

    host listening = host_of(bound);
    if (same(listening, any_ipv4))
        return is_ipv4(target) && is_this_machine(target);
    if (same(listening, in6addr_any))
        return (takes_ipv4_too || !is_ipv4(target)) && is_this_machine(target);
    return same(listening, target);
}
