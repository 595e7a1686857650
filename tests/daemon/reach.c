/* Which listener a connection would reach. No socket is made, so that wildcards can be tried. */
#include "daemon/reach.h"

#include "support/test.h"

#include <arpa/inet.h>

static cli_address numeric(const char *text)
{
    cli_address address = {0};
    bool is_ipv4 = inet_pton(AF_INET, text, &address.as.v4.sin_addr) == 1;
    ck_assert(is_ipv4 || inet_pton(AF_INET6, text, &address.as.v6.sin6_addr) == 1);
    address.as.any.sa_family = is_ipv4 ? AF_INET : AF_INET6;
    return address;
}

static const struct {
    const char *destination;
    const char *bound;
    bool takes_ipv4_too;
    bool reaches;
} ways[] = {
    {"127.0.0.1", "127.0.0.1", false, true},
    {"127.0.0.2", "127.0.0.1", false, false},
    {"::1", "127.0.0.1", false, false},
    {"::ffff:127.0.0.1", "127.0.0.1", false, true},
    {"127.0.0.1", "::ffff:127.0.0.1", true, true},
    {"0.0.0.0", "127.0.0.1", false, true},
    {"0.0.0.0", "127.0.0.2", false, false},
    {"::", "::1", false, true},
    {"127.9.9.9", "0.0.0.0", false, true},
    {"::1", "0.0.0.0", false, false},
    {"203.0.113.77", "0.0.0.0", false, false},
    {"::1", "::", false, true},
    {"127.0.0.1", "::", false, false},
    {"127.0.0.1", "::", true, true},
    {"2001:db8::77", "::", true, false},
};

TEST(a_destination_reaches_its_own_address_and_this_machines_wildcards)
{
    for (size_t i = 0; i < KT_COUNT(ways); i++) {
        cli_address destination = numeric(ways[i].destination);
        cli_address bound = numeric(ways[i].bound);
        require(cli_reaches(&destination.as.any, &bound.as.any, ways[i].takes_ipv4_too) ==
                    ways[i].reaches,
                "wrong about %s and a listener on %s", ways[i].destination, ways[i].bound);
    }
}

static const struct {
    const char *text;
    bool is_loopback;
} hosts[] = {
    {"127.0.0.1", true}, {"127.255.0.9", true}, {"::1", true},           {"::ffff:127.0.0.1", true},
    {"0.0.0.0", false},  {"::", false},         {"203.0.113.77", false}, {"::127.0.0.1", false},
};

TEST(a_wildcard_is_beyond_loopback)
{
    for (size_t i = 0; i < KT_COUNT(hosts); i++) {
        cli_address address = numeric(hosts[i].text);
        require(cli_is_loopback(&address.as.any) == hosts[i].is_loopback, "wrong about %s",
                hosts[i].text);
    }
}
