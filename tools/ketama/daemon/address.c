#include "daemon/address.h"

#include "base/buffer.h"
#include "base/secret.h"
#include "cli/output.h"
#include "config/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>

bool cli_address_of_path(cli_address *address, const char *path)
{
    size_t length = strlen(path);
    memset(address, 0, sizeof *address);
    if (length >= sizeof address->as.local.sun_path)
        return false;
    address->as.local.sun_family = AF_UNIX;
    memcpy(address->as.local.sun_path, path, length);
    address->size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    return true;
}

/* Each take_ function returns NULL, or what is wrong. */

static const char *take_ipv4(cli_address *address, const char *host, uint16_t port)
{
    if (host[0] == '\0' || strcmp(host, "localhost") == 0)
        host = "127.0.0.1";
    address->as.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    address->size = sizeof address->as.v4;
    if (inet_pton(AF_INET, host, &address->as.v4.sin_addr) == 1)
        return NULL;
    return strchr(host, ':') != NULL ? "an IPv6 address needs brackets, as in [::1]:11311"
                                     : "the host must be an IP address or localhost";
}

/* Unlike inet_pton(), getaddrinfo() reads a scope such as %eth0. */
static const char *take_ipv6(cli_address *address, const char *host, uint16_t port)
{
    struct addrinfo wanted = {.ai_family = AF_INET6, .ai_flags = AI_NUMERICHOST};
    struct addrinfo *found = NULL;
    if (getaddrinfo(host, NULL, &wanted, &found) != 0)
        return "the brackets do not hold an IPv6 address, as they do in [::1]:11311";
    address->size = sizeof address->as.v6;
    memcpy(&address->as.v6, found->ai_addr, address->size);
    address->as.v6.sin6_port = htons(port);
    freeaddrinfo(found);
    return NULL;
}

static const char *take_host_and_port(cli_address *address, const char *text)
{
    const char *colon = strrchr(text, ':');
    uint64_t port = 0;
    if (!kt_span_to_number(kt_span_of(colon != NULL ? colon + 1 : text), UINT16_MAX, &port))
        return "expected a port up to 65535, IP:PORT, or a socket's path with a slash in it";

    kt_span host = kt_span_between(text, colon != NULL ? colon : text);
    bool bracketed = kt_span_starts(host, "[") && host.start[host.length - 1] == ']';
    if (bracketed)
        host = kt_span_between(host.start + 1, kt_span_end(host) - 1);
    char name[KETAMA_ADDRESS_SIZE];
    snprintf(name, sizeof name, "%.*s", KT_SPAN_ARGS(host));
    return (bracketed ? take_ipv6 : take_ipv4)(address, name, (uint16_t)port);
}

bool cli_address_parse(cli_address *address, const char *text)
{
    char *plain = cli_need(kt_span_copy(kt_address_without_scheme(kt_span_of(text))));
    const char *fault = NULL;
    memset(address, 0, sizeof *address);
    if (kt_is_url_with_password(kt_span_of(text)))
        fault = "it holds a password, but the proxy has no authentication and cannot use "
                "sasl-file; give only IP:PORT";
    else if (strchr(plain, '/') == NULL)
        fault = take_host_and_port(address, plain);
    else if (!cli_address_of_path(address, plain))
        fault = "the path is too long for a socket; use one of at most 107 bytes";
    if (fault != NULL)
        cli_fail(CLI_BAD_INPUT, "bad address \"%s\": %s", kt_shown(kt_span_of(text)), fault);
    free(plain);
    return fault == NULL;
}

void cli_address_format(const cli_address *address, char out[KETAMA_ADDRESS_SIZE])
{
    if (!cli_address_is_ip(address)) {
        const char *path = address->as.local.sun_path;
        bool abstract = path[0] == '\0';
        snprintf(out, KETAMA_ADDRESS_SIZE, "%s%s", abstract ? "@" : "", path + abstract);
        return;
    }
    char host[KETAMA_ADDRESS_SIZE / 2] = "";
    getnameinfo(&address->as.any, address->size, host, sizeof host, NULL, 0, NI_NUMERICHOST);
    bool bracketed = address->as.any.sa_family == AF_INET6;
    snprintf(out, KETAMA_ADDRESS_SIZE, "%s%s%s:%u", bracketed ? "[" : "", host,
             bracketed ? "]" : "", cli_address_port(address));
}
