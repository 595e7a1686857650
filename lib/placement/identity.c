#include "placement/identity.h"

#include <arpa/inet.h>
#include <stdio.h>

/* As Java prints it: eight groups, none left out. */
static char *put_full_ipv6(char *out, const char *host)
{
    char number[INET6_ADDRSTRLEN] = "";
    size_t length = strcspn(host, "%");
    memcpy(number, host, KT_MIN(length, sizeof number - 1));
    uint16_t groups[8] = {0};
    inet_pton(AF_INET6, number, groups);
    for (size_t i = 0; i < KT_COUNT(groups); i++)
        out += snprintf(out, sizeof ":ffff", i > 0 ? ":%x" : "%x", ntohs(groups[i]));
    return stpcpy(out, host + length);
}

static char *put_host(char *out, const kt_identity_style *style, const kt_server *server)
{
    if (server->kind != KT_ADDRESS_IPV6)
        return stpcpy(out, server->host);
    bool bracketed = style->ipv6 == KT_IPV6_BRACKETED || style->ipv6 == KT_IPV6_FULL_BRACKETED;
    bool full = style->ipv6 == KT_IPV6_FULL_BARE || style->ipv6 == KT_IPV6_FULL_BRACKETED;
    out = stpcpy(out, bracketed ? "[" : "");
    out = full ? put_full_ipv6(out, server->host) : stpcpy(out, server->host);
    return stpcpy(out, bracketed ? "]" : "");
}

static char *put_identity(char *out, const kt_identity_style *style, const kt_server *server)
{
    if (server->name != NULL)
        return stpcpy(out, server->name);
    if (style->as_written || (server->kind == KT_ADDRESS_IPV6 && style->ipv6 == KT_IPV6_AS_WRITTEN))
        return stpcpy(out, server->spelling);

    if (server->kind == KT_ADDRESS_SOCKET && style->socket_prefix != NULL)
        out = stpcpy(out, style->socket_prefix);
    out = put_host(out, style, server);
    if (server->kind == KT_ADDRESS_SOCKET)
        return style->socket_suffix != NULL ? stpcpy(out, style->socket_suffix) : out;
    if (style->drops_default_port && server->port == KT_DEFAULT_PORT)
        return out;
    *out++ = ':';
    out += kt_put_decimal(out, server->port);
    *out = '\0';
    return out;
}

size_t kt_identity_format(const kt_identity_style *style, const kt_server *server,
                          char out[KT_IDENTITY_SIZE])
{
    return (size_t)(put_identity(out, style, server) - out);
}
