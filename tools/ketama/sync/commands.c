#include "cli/groups.h"
#include "edit/edit.h"
#include "rollout/rollout.h"
#include "sync/once.h"
#include "sync/watch.h"

/* Every option from --interval on is for a watch. */
static cli_exit refuse_inapplicable_options(const cli_call *call)
{
    bool watches = cli_flag(call, "watch");
    for (size_t i = 0; i < call->use_count; i++) {
        int row = call->uses[i].row;
        const char *name = call->command->options[row].name;
        if (!watches && row >= cli_option_row(call->command, "interval"))
            return cli_usage_error(call->command, "--%s works only with --watch", name);
        if (watches && kt_span_is_among(kt_span_of(name), "dry-run json"))
            return cli_usage_error(call->command, "--%s does not work with --watch", name);
    }
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    cli_discovery source;
    cli_newcomer newcomer;
    if (refuse_inapplicable_options(call) != CLI_DONE || !cli_discovery_init(&source, call) ||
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
        "Adds and removes servers until the pool file matches a source: LIST, --dns or "
        "--elasticache. It prints the share of keys that move. A server that stays keeps its "
        "weight, name and zone. If the file already matches, nothing is written.\n"
        "LIST is a file (default: standard input) with servers separated by commas, semicolons, "
        "spaces or newlines. Each is HOST, HOST:PORT, HOST:PORT:WEIGHT, /PATH or a URL. A # starts "
        "a comment.\n"
        "On a live pool, use --watch. After a plain sync the keys that move miss, and a server "
        "that rejoins may serve stale values. A watch keeps checking the source, and makes each "
        "change as `ketama rollout` does, which avoids both.\n"
        "Run one watch per pool, on the file that clients read. It needs write access to that "
        "file's folder, and logs to standard error. It retries a failed rollout, waiting twice as "
        "long each time, up to 5 minutes. On SIGTERM or SIGINT it exits 0, and the next start "
        "resumes any unfinished rollout.\n"
        "Sync leaves the file unchanged and exits 1 if the source has no servers, or the file is "
        "in a handoff. Without --force it also exits 1 if more than half of the servers would be "
        "removed, or a weight is too small or too large for the ring. It exits 3 if a lookup "
        "fails, even in part. A watch logs these problems and keeps running; with --force, it "
        "forces every change for as long as it runs.\n" CLI_AUTO_PIN_HELP "\n"
        "--json prints the same fields as `ketama server add`, plus `added`, `removed` and "
        "ElastiCache's `config_version`.",
    .example = "echo 127.0.0.1:11211,127.0.0.2:11211 | ketama server sync --dry-run\n"
               "ketama server sync --dns _memcache._tcp.cache.invalid --resolver 127.0.0.1:5353\n"
               "ketama server sync --elasticache 127.0.0.1:11211 --watch --settle 1m",
    .options = {CLI_EDIT_OPTIONS,
                CLI_NO_PIN_OPTION,
                {"dns", "NAME",
                 "use the SRV records of NAME that have the lowest priority. With NAME:PORT or "
                 "--port, use its A and AAAA records instead. Give the full name: search domains "
                 "and /etc/hosts are not used"},
                {"elasticache", "ADDRESS",
                 "use the nodes of the cluster whose configuration endpoint is at HOST or "
                 "HOST:PORT. It connects with TLS if the pool file does"},
                {"port", "PORT", "the port for addresses that have none (default: 11211)"},
                {"resolver", "ADDRESS",
                 "the DNS server to ask, as IP or IP:PORT (default: those in /etc/resolv.conf)"},
                {"family", "4|6",
                 "use only A records (4) or only AAAA records (6). By default both are used, so a "
                 "server that has both is added twice"},
                {"by-ip", NULL,
                 "list SRV targets and ElastiCache nodes by IP address instead of host name"},
                {"timeout", "DURATION", "how long one lookup may take (default: 5s)"},
                {"weight", "WEIGHT",
                 "the weight of each new server that has none in LIST (default: scaled from its "
                 "SRV weight if the file's weights follow SRV weights, or else the pool's median)"},
                {"zone", "ZONE", "the zone of each new server (default: none)"},
                {"watch", NULL,
                 "keep running, and roll out each change. LIST must be a file. The options below "
                 "need --watch"},
                {"interval", "DURATION", "the time between checks of the source (default: 10s)"},
                {"settle", "DURATION",
                 "how long the source must list the same servers before the pool is changed. Make "
                 "it longer than a server's restart and the DNS TTL (default: 30s)"},
                CLI_ROLLOUT_OPTIONS},
    .run = run,
};

static const cli_command *const commands[] = {&server_sync_command};

const cli_group cli_sync_group = {"Edit a pool file", commands, KT_COUNT(commands)};
