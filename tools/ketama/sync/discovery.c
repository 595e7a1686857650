#include "sync/discovery.h"

#include "base/secret.h"
#include "cli/output.h"
#include "sync/dns.h"

#include <unistd.h>

enum { DNS_PORT = 53 };

#define DEFAULT_TIMEOUT (5 * KT_SECOND)
#define FULL_NAME_ADVICE "Check that you gave the full name, because search domains are not used"

/* Each take_ function reports bad usage and returns false. */

static bool take_address(const cli_call *call, const char *option, kt_address *address)
{
    ketama_diag diag;
    kt_span text = kt_span_of(cli_value(call, option));
    if (kt_address_parse(address, text, NULL, 0, &diag) != KETAMA_OK)
        cli_usage_error(call->command, "--%s: %s", option, diag.message);
    else if (address->kind == KT_ADDRESS_SOCKET || address->weight.length > 0)
        cli_usage_error(call->command, "--%s takes HOST or HOST:PORT, not \"%s\"", option,
                        kt_shown(text));
    else
        return true;
    return false;
}

static bool take_host(cli_discovery *discovery, const char *option)
{
    kt_address address;
    if (!take_address(discovery->call, option, &address))
        return false;
    if (address.has_port && discovery->port != 0 && discovery->port != address.port) {
        cli_usage_error(discovery->call->command,
                        "--%s and --port give different ports; remove one", option);
        return false;
    }
    memcpy(discovery->host, address.host.start, address.host.length);
    discovery->host_kind = address.kind;
    discovery->port = address.has_port ? address.port : discovery->port;
    discovery->title = cli_value(discovery->call, option);
    return true;
}

static bool take_list(cli_discovery *discovery)
{
    const cli_call *call = discovery->call;
    discovery->find = cli_find_in_list;
    discovery->advice_if_empty = "Check that the list was written correctly";
    discovery->list = call->operand_count > 0 ? call->operands[0] : "-";
    discovery->title = strcmp(discovery->list, "-") == 0 ? "standard input" : discovery->list;
    if (call->operand_count > 0 || !isatty(STDIN_FILENO))
        return true;
    cli_usage_error(
        call->command,
        "say where the servers come from: give a LIST file, --dns NAME or --elasticache ADDRESS");
    return false;
}

static bool take_name(cli_discovery *discovery)
{
    if (!take_host(discovery, "dns"))
        return false;
    if (discovery->host_kind != KT_ADDRESS_NAME) {
        cli_usage_error(
            discovery->call->command,
            "--dns takes the name to look up; for a DNS server's address, use --resolver");
        return false;
    }
    discovery->find = discovery->port != 0 ? cli_find_addresses : cli_find_services;
    discovery->advice_if_empty = discovery->port != 0
                                     ? "The name has no A or AAAA record. " FULL_NAME_ADVICE
                                     : "The name has no SRV record; to use its A and AAAA records, "
                                       "give --port. " FULL_NAME_ADVICE;
    return true;
}

static bool take_endpoint(cli_discovery *discovery)
{
    discovery->find = cli_find_cluster;
    discovery->advice_if_empty = "Check that the cluster has running nodes";
    if (!take_host(discovery, "elasticache"))
        return false;
    discovery->port = discovery->port != 0 ? discovery->port : KT_DEFAULT_PORT;
    return true;
}

static bool take_resolver(cli_discovery *discovery)
{
    kt_address address;
    if (!cli_flag(discovery->call, "resolver"))
        return true;
    if (!take_address(discovery->call, "resolver", &address))
        return false;
    if (address.kind == KT_ADDRESS_NAME) {
        cli_usage_error(discovery->call->command, "--resolver takes an IP address, not a name");
        return false;
    }
    address.port = address.has_port ? address.port : DNS_PORT;
    kt_address_format(&address, discovery->resolver);
    return true;
}

static bool take_family(cli_discovery *discovery)
{
    const char *family = cli_value(discovery->call, "family");
    if (family == NULL)
        return true;
    discovery->family = kt_span_is_among(kt_span_of(family), "4 ipv4")   ? CLI_IPV4
                        : kt_span_is_among(kt_span_of(family), "6 ipv6") ? CLI_IPV6
                                                                         : CLI_ANY_FAMILY;
    if (discovery->family == CLI_ANY_FAMILY)
        cli_usage_error(discovery->call->command, "--family takes 4 or 6, not \"%s\"", family);
    return discovery->family != CLI_ANY_FAMILY;
}

static bool take_source(cli_discovery *discovery)
{
    static const char *const network_options[] = {"resolver", "family", "by-ip", "timeout"};
    const cli_call *call = discovery->call;
    if (call->operand_count + cli_flag(call, "dns") + cli_flag(call, "elasticache") > 1) {
        cli_usage_error(call->command, "give only one of a LIST, --dns and --elasticache");
        return false;
    }
    if (cli_flag(call, "dns"))
        return take_name(discovery);
    if (cli_flag(call, "elasticache"))
        return take_endpoint(discovery);
    for (size_t i = 0; i < KT_COUNT(network_options); i++) {
        if (cli_flag(call, network_options[i])) {
            cli_usage_error(call->command,
                            "--%s works only with --dns or --elasticache, not with a list",
                            network_options[i]);
            return false;
        }
    }
    return take_list(discovery);
}

bool cli_discovery_init(cli_discovery *discovery, const cli_call *call)
{
    *discovery =
        (cli_discovery){.call = call, .by_ip = cli_flag(call, "by-ip"), .timeout = DEFAULT_TIMEOUT};
    uint64_t port = 0;
    if (!cli_number(call, "port", 1, UINT16_MAX, &port))
        return false;
    discovery->port = (uint16_t)port;
    return take_source(discovery) && take_resolver(discovery) && take_family(discovery) &&
           cli_duration(call, "timeout", &discovery->timeout) &&
           (!(cli_flag(call, "dns") || cli_flag(call, "resolver")) || cli_dns_load());
}

ketama_status cli_discover(cli_discovery *discovery, const ketama_pool *pool, int stop,
                           cli_roster *answer, ketama_diag *diag)
{
    cli_lookup lookup = {.discovery = discovery,
                         .pool = pool,
                         .listed = cli_roster_of(pool),
                         .patience = {kt_now() + discovery->timeout, stop},
                         .answer = answer,
                         .diag = diag};
    ketama_status status = discovery->find(&lookup);
    cli_roster_close(answer);
    cli_roster_clear(&lookup.listed);
    return status;
}

bool cli_hashes_ip(const ketama_pool *pool)
{
    const kt_dialect *dialect = kt_layout_dialect(&pool->layout);
    const kt_setting *label = kt_config_find(&pool->config, KT_LABEL);
    if (dialect != kt_dialect_named("spymemcached") ||
        (label != NULL && strcmp(label->text, "libmemcached") == 0))
        return false;
    /* A file with a bare host name is not in step with Java, and need not start to be. */
    for (uint32_t i = 0; i < pool->config.server_count; i++) {
        if (pool->config.servers[i].kind == KT_ADDRESS_NAME && pool->config.servers[i].name == NULL)
            return false;
    }
    return true;
}
