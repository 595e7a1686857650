/* ketama agent */
#include "cli/figures.h"
#include "cli/output.h"
#include "client/announcer.h"
#include "daemon/log.h"
#include "daemon/signals.h"
#include "etcd/keys.h"
#include "fleet/commands.h"
#include "fleet/follower.h"
#include "fleet/staging.h"
#include "relay/relay.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_TTL (30 * KT_SECOND)
#define LONGEST_TTL (3600 * KT_SECOND)

typedef struct agent {
    const char *path;
    const char *host;
    char hostname[KT_HOST_SIZE];
    kt_time ttl;
    bool relays; /* hints */
    cli_etcd *etcd;
    cli_site *site;
} agent;

static bool read_settings(agent *self, const cli_call *call)
{
    const char *host = cli_value(call, "host");
    self->host = host != NULL ? host : kt_host_name(self->hostname);
    /* It replaces this file, so it does not go looking for one as other commands do. */
    self->path = cli_flag(call, "config") ? cli_value(call, "config") : getenv("KETAMA_CONF");
    if (!cli_duration(call, "silent-after", &self->ttl))
        return false;
    if (self->path == NULL || self->path[0] == '\0')
        cli_usage_error(call->command, "give -c FILE, the pool file to write");
    else if (!cli_flag(call, "once") && !cli_etcd_is_name(self->host))
        cli_usage_error(call->command, "--host takes " CLI_ETCD_NAME_RULE ", not \"%s\"",
                        self->host);
    else if (self->ttl < KT_SECOND || self->ttl > LONGEST_TTL)
        cli_usage_error(call->command, "--silent-after takes 1s to 1h");
    else if (cli_flag(call, "json") && !cli_flag(call, "once"))
        cli_usage_error(call->command, "--json needs --once");
    else
        return true;
    return false;
}

static void print_fetched(const agent *self, const cli_publication *publication, bool wrote,
                          bool as_json)
{
    const char *fingerprint = cli_fingerprint(publication->bundle.fingerprint);
    if (as_json) {
        cli_print_json(json_pack("{ss so sI ss sb}", "pool", cli_etcd_pool(self->etcd), "file",
                                 cli_json_text(kt_span_of(self->path)), "revision",
                                 (json_int_t)publication->revision, "fingerprint", fingerprint,
                                 "changed", wrote));
        return;
    }
    cli_put_text(stdout, kt_span_of(self->path));
    printf(" is at revision %" PRId64 ", with fingerprint %s.\n", publication->revision,
           fingerprint);
}

static cli_exit fetch_once(const agent *self, bool as_json)
{
    cli_publication publication;
    ketama_diag diag;
    bool wrote = false;
    ketama_status status = cli_publication_read(self->etcd, &publication, &diag);
    if (status == KETAMA_OK)
        status = cli_site_install(self->site, &publication, &wrote, &diag);
    if (status == KETAMA_OK) {
        cli_site_tidy(self->site, &publication.bundle);
        print_fetched(self, &publication, wrote, as_json);
    }
    cli_publication_clear(&publication);
    return status == KETAMA_OK ? CLI_DONE : cli_fail_with(status, &diag);
}

static cli_exit serve(const agent *self)
{
    /* The descriptor is never read, so one signal stops the connection of every thread. */
    int stop = cli_take_signals(CLI_STOP_SIGNALS);
    if (stop < 0)
        return CLI_BAD_INPUT;
    cli_etcd_stop_on(self->etcd, stop);
#ifdef M_ARENA_MAX
    mallopt(M_ARENA_MAX, 1); /* its threads mostly sleep, so each needs no heap of its own */
#endif
    cli_log(CLI_INFO, "following pool %s in etcd and writing it to %s, as host %s",
            cli_etcd_pool(self->etcd), cli_site_path(self->site), self->host);
    cli_relay *relay = NULL;
    if (self->relays && (relay = cli_relay_start(self->etcd, self->host, cli_site_path(self->site),
                                                 cli_may_make_folder)) == NULL)
        return CLI_BAD_INPUT;
    cli_follow(self->etcd, self->site, self->host, self->ttl);
    cli_relay_finish(relay);
    cli_log(CLI_INFO, "stopped");
    close(stop);
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    agent self = {.ttl = DEFAULT_TTL, .relays = !cli_flag(call, "no-hints")};
    cli_exit status = CLI_BAD_INPUT;
    if (read_settings(&self, call) && (self.etcd = cli_etcd_open(call)) != NULL) {
        ketama_diag diag;
        ketama_status opened =
            cli_site_open(&self.site, self.path, cli_etcd_pool(self.etcd), &diag);
        if (opened != KETAMA_OK)
            status = cli_fail_with(opened, &diag);
        else
            status =
                cli_flag(call, "once") ? fetch_once(&self, cli_flag(call, "json")) : serve(&self);
    }
    cli_site_close(self.site);
    cli_etcd_close(self.etcd);
    return status;
}

const cli_command cli_agent_command = {
    .name = "agent",
    .operands = "",
    .summary = "keep this host's pool file the same as the one in etcd",
    .description =
        "Run one agent on each host. It writes each revision from `ketama publish` to the pool "
        "file, along with the route, cell and handoff files that it names. Once this host's "
        "clients have had time to load a revision, the agent reports that to etcd, where `ketama "
        "clients` and `ketama rollout` read it.\n"
        "If etcd is down, or holds files that clients could not load, the agent leaves the files "
        "as they are. Otherwise it undoes any edit made on this host, and saves the edited file in "
        ".NAME.agent, its own folder beside the pool file. To change the pool, fetch a copy with "
        "--once, edit the copy, and publish it.\n"
        "The agent also relays hints: when a server misses a write from one host, the other hosts "
        "learn not to trust that server's copy of the key.\n"
        "The log goes to standard error. SIGTERM or SIGINT stops the agent, with exit status 0, "
        "and SIGHUP is ignored. A host whose agent has stopped is \"silent\". It holds up every "
        "rollout until the agent is back, or until you run `ketama clients --forget HOST`.\n"
        "It exits with 1 if another agent already manages the file. With --once it also exits with "
        "1 if the pool is not published, with 2 if the files cannot be loaded or written, and with "
        "3 if etcd fails.",
    .example = "ketama agent --etcd http://127.0.0.1:2379 --pool web -c /etc/ketama/ketama.conf\n"
               "ketama agent --etcd http://127.0.0.1:2379 --pool web -c copy/ketama.conf --once",
    .options = {{"config", "FILE",
                 "the pool file to write, at the path that clients open; its folder must exist "
                 "(default: $KETAMA_CONF)"},
                CLI_ETCD_OPTIONS,
                {"host", "NAME",
                 "the name to report under, which no other agent of the pool may use (default: "
                 "$KETAMA_HOST, or the hostname)"},
                {"silent-after", "DURATION",
                 "mark this host silent after this long without contact with etcd, from 1s to 1h; "
                 "a longer time puts less load on etcd (default: 30s)"},
                {"no-hints", NULL,
                 "do not relay hints. This puts less load on etcd, but after an outage one host "
                 "may read a stale value that another host failed to overwrite"},
                {"once", NULL, "write the published files and exit, without reporting to etcd"},
                {"json", NULL, "with --once, print the result as JSON"}},
    .run = run,
};
