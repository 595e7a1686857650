#include "cli/groups.h"
#include "edit/edit.h"
#include "sync/once.h"

static cli_exit run(const cli_call *call)
{
    cli_discovery source;
    cli_newcomer newcomer;
    if (!cli_discovery_init(&source, call) || !cli_newcomer_init(&newcomer, call))
        return CLI_BAD_INPUT;
    return cli_sync_once(call, &source, newcomer);
}

static const cli_command server_sync_command = {
    .name = "server sync",
    .operands = "[LIST]",
    .most_operands = 1,
    .summary = "make the servers match a list, a DNS name or ElastiCache",
    .description =
        "Adds and removes servers until the pool file has those of LIST (a file, or standard "
        "input), of a DNS name, or of an ElastiCache cluster, and prints what that moves. A server "
        "that stays keeps its line. A DNS name gives its SRV records, or with a port its A and "
        "AAAA "
        "records.\n"
        "An empty answer is refused, and so is one that drops over half of the servers, unless "
        "with --force.\n" CLI_AUTO_PIN_HELP,
    .example = "echo 127.0.0.1:11211,127.0.0.2:11211 | ketama server sync --dry-run\n"
               "ketama server sync --dns _memcache._tcp.cache.invalid --resolver 127.0.0.1:5353\n"
               "ketama server sync --elasticache 127.0.0.1:11211",
    .options = {CLI_EDIT_OPTIONS,
                CLI_NO_PIN_OPTION,
                {"dns", "NAME", "a name with SRV records, or NAME:PORT for its A and AAAA"},
                {"elasticache", "ADDRESS", "a cluster's configuration endpoint"},
                {"port", "PORT", "the port of each address that comes without one"},
                {"resolver", "ADDRESS", "the DNS server to ask (default: those of resolv.conf)"},
                {"family", "4|6", "ask only for A, or only for AAAA records"},
                {"by-ip", NULL, "list SRV targets and ElastiCache nodes by IP address"},
                {"timeout", "DURATION", "the limit for one lookup (default: 5s)"},
                {"weight", "WEIGHT", "for each new server (default: like the others)"},
                {"zone", "ZONE", "for each new server"}},
    .run = run,
};

static const cli_command *const commands[] = {&server_sync_command};

const cli_group cli_sync_group = {"Run a fleet", commands, KT_COUNT(commands)};
