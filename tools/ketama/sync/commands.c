#include "cli/groups.h"
#include "edit/edit.h"
#include "rollout/rollout.h"
#include "sync/once.h"
#include "sync/watch.h"

/* Every option from --interval on is for a watch. */
static cli_exit refuse_idle_options(const cli_call *call)
{
    bool watches = cli_flag(call, "watch");
    for (size_t i = 0; i < call->use_count; i++) {
        int row = call->uses[i].row;
        const char *name = call->command->options[row].name;
        if (!watches && row >= cli_option_row(call->command, "interval"))
            return cli_usage_error(call->command, "--%s is for --watch", name);
        if (watches && kt_span_is_among(kt_span_of(name), "dry-run json"))
            return cli_usage_error(call->command, "--%s is for one sync, not for --watch", name);
    }
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    cli_discovery source;
    cli_newcomer newcomer;
    if (refuse_idle_options(call) != CLI_DONE || !cli_discovery_init(&source, call) ||
        !cli_newcomer_init(&newcomer, call))
        return CLI_BAD_INPUT;
    return (cli_flag(call, "watch") ? cli_sync_watch : cli_sync_once)(call, &source, newcomer);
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
        "AAAA records.\n"
        "An answer that drops over half of the servers is refused without --force. An empty one "
        "is always refused, since a pool needs a server.\n"
        "With --watch it keeps asking, waits for a new answer to hold still, and changes the pool "
        "as `ketama rollout` does, so that no key misses and none is stale.\n" CLI_AUTO_PIN_HELP,
    .example = "echo 127.0.0.1:11211,127.0.0.2:11211 | ketama server sync --dry-run\n"
               "ketama server sync --dns _memcache._tcp.cache.invalid --resolver 127.0.0.1:5353\n"
               "ketama server sync --elasticache 127.0.0.1:11211 --watch --settle 1m",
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
                {"zone", "ZONE", "for each new server"},
                {"watch", NULL, "keep asking, and change the pool by a rollout"},
                {"interval", "DURATION", "how often a watch asks (default: 10s)"},
                {"settle", "DURATION", "how long an answer must hold still (default: 30s)"},
                CLI_ROLLOUT_OPTIONS},
    .run = run,
};

static const cli_command *const commands[] = {&server_sync_command};

const cli_group cli_sync_group = {"Edit a pool file", commands, KT_COUNT(commands)};
