/* Preloaded, this sends every getaddrinfo() to the DNS server at DNS_HOST and DNS_PORT, and nowhere
 * else. A resolv.conf of the test's own would need a mount namespace, which not everyone may make.
 */
#include <arpa/inet.h>
#include <dlfcn.h>
#include <netdb.h>
#include <nss.h>
#include <resolv.h>
#include <stdlib.h>
#include <string.h>

/* This also turns off nscd and systemd-resolved. */
__attribute__((constructor)) static void use_only_dns(void)
{
    if (__nss_configure_lookup("hosts", "dns") != 0)
        abort();
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int getaddrinfo(const char *host, const char *port, const struct addrinfo *wanted,
                struct addrinfo **found)
{
    const char *dns_host = getenv("DNS_HOST");
    const char *dns_port = getenv("DNS_PORT");
    void *symbol = dlsym(RTLD_NEXT, "getaddrinfo");
    if (dns_host == NULL || dns_port == NULL || symbol == NULL || res_init() != 0)
        return EAI_FAIL;

    /* Each thread has a _res of its own. */
    _res.options &= ~(unsigned long)(RES_DEFNAMES | RES_DNSRCH);
    _res.nscount = 1;
    _res.nsaddr_list[0] = (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons((uint16_t)strtoul(dns_port, NULL, 10)),
        .sin_addr.s_addr = inet_addr(dns_host),
    };
    int (*real)(const char *, const char *, const struct addrinfo *, struct addrinfo **);
    memcpy(&real, &symbol, sizeof real);
    return real(host, port, wanted, found);
}
