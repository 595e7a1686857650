/* ketama clients */
#include "census/census.h"
#include "census/commands.h"
#include "cli/figures.h"
#include "client/note.h"
#include "etcd/reports.h"
#include "poolfile/routes.h"
#include "report/table.h"
#include "servers/fan_out.h"

#include <stdlib.h>

typedef struct listing {
    const kt_route_table *routes;
    cli_clients all;
    cli_clients behind;
} listing;

/* Says nothing of steps while neither the file nor the client is in a handoff. */
static const char *step_phrase(const listing *found, const cli_client *client)
{
    static const char *const phrases[] = {", not in a handoff", ", at step 1", ", at step 2"};
    bool is_telling = client->step > 0 || (client->step == 0 && found->routes->has_handoff);
    return is_telling ? phrases[client->step] : "";
}

static void add_row(cli_table *table, const listing *found, const cli_client *client)
{
    bool is_first = client == found->all.list || strcmp(client->host, client[-1].host) != 0;
    bool is_behind = cli_client_is_behind(client, found->routes->fingerprint);
    kt_buffer troubles = cli_client_troubles(client);
    cli_table_cell(table, "%s", is_first ? client->host : "");
    cli_table_cell(table, "%s", client->way_in);
    cli_table_cell(table, "%zu%s", client->processes, client->is_shared ? "+" : "");
    cli_table_cell(table, "%s", client->release);
    cli_table_cell(table, "%s", cli_fingerprint(client->fingerprint));
    cli_table_cell(table, "%s%s%s", is_behind ? "behind" : "current",
                   is_behind ? step_phrase(found, client) : "", kt_buffer_span(&troubles).start);
    cli_table_style(table, is_behind ? CLI_BAD : troubles.length > 0 ? CLI_CAUTION : CLI_GOOD);
    kt_buffer_clear(&troubles);
}

static void print_summary(const listing *found)
{
    cli_put_text(stdout, kt_span_of(cli_pool_path(found->routes->pools[0])));
    printf(" has fingerprint %s", cli_fingerprint(found->routes->fingerprint));
    if (found->routes->has_handoff)
        printf(", at step %u of a handoff", kt_note_step(found->routes));
    size_t hosts = cli_clients_count_hosts(&found->all);
    size_t behind = cli_clients_count_hosts(&found->behind);
    if (behind > 0)
        printf(". %s of %s host%s %s behind.\n", cli_count(behind), cli_count(hosts),
               cli_plural(hosts), behind == 1 ? "is" : "are");
    else if (!cli_clients_are_complete(&found->all))
        puts(".");
    else if (hosts > 0)
        printf(". Every client has loaded it, on %s host%s.\n", cli_count(hosts),
               cli_plural(hosts));
    else
        puts(". No client is active.");
}

static void print_text(const listing *found)
{
    if (found->all.count > 0) {
        cli_table table = {.alignment = "llrlll"};
        cli_table_titles(&table, "HOST\tTYPE\tCOUNT\tRELEASE\tFINGERPRINT\tSTATE");
        for (size_t i = 0; i < found->all.count; i++)
            add_row(&table, found, &found->all.list[i]);
        cli_table_print(&table);
        putchar('\n');
    }
    print_summary(found);
    fflush(stdout);
    cli_advise_on_troubles(&found->all);
}

static json_t *listing_json(const listing *found)
{
    const cli_clients *all = &found->all;
    json_t *clients = cli_clients_json(all);
    for (size_t i = 0; i < all->count; i++)
        json_object_set_new(
            json_array_get(clients, i), "behind",
            json_boolean(cli_client_is_behind(&all->list[i], found->routes->fingerprint)));
    return json_pack(
        "{so ss si sb sb so? sI sI sI so}", "file",
        cli_json_text(kt_span_of(cli_pool_path(found->routes->pools[0]))), "fingerprint",
        cli_fingerprint(found->routes->fingerprint), "step", (int)kt_note_step(found->routes),
        "can_see", all->blindness == NULL, "whole", cli_clients_are_complete(all), "gap",
        all->gap != NULL ? cli_json_text(kt_span_of(all->gap)) : NULL, "servers_unanswered",
        (json_int_t)all->unanswered, "hosts", (json_int_t)cli_clients_count_hosts(all),
        "hosts_behind", (json_int_t)cli_clients_count_hosts(&found->behind), "clients", clients);
}

static cli_exit judge(const listing *found)
{
    const cli_clients *all = &found->all;
    cli_exit status = CLI_DONE;
    fflush(stdout);
    cli_warn_if_no_agents(all);
    if (all->blindness != NULL)
        status = cli_fail(CLI_BAD_INPUT,
                          "%s. Clients appear once they load a file with that line. If the hosts "
                          "run agents, give --etcd and --pool",
                          all->blindness);
    if (all->gap != NULL)
        status = cli_fail(
            CLI_SERVER_FAILED,
            "cannot see every client: %s. Clients that are behind may be missing from the list",
            all->gap);
    else if (all->unanswered > 0)
        cli_warn("%zu server%s did not answer. That hides no client, because each client reports "
                 "to two servers. Run `ketama status` to check the servers",
                 all->unanswered, cli_plural(all->unanswered));
    return found->behind.count > 0 ? CLI_NEGATIVE : status;
}

static cli_exit list(const cli_call *call, cli_etcd *etcd)
{
    kt_topology *topology = cli_load_meta_topology(cli_config_path(call));
    if (topology == NULL)
        return CLI_BAD_INPUT;
    listing found = {.routes = &topology->route_table, .all = cli_take_census(topology, etcd)};
    found.behind = cli_clients_behind(&found.all, found.routes->fingerprint);
    if (cli_flag(call, "json"))
        cli_print_json(listing_json(&found));
    else
        print_text(&found);
    cli_exit status = judge(&found);
    cli_clients_clear(&found.behind);
    cli_clients_clear(&found.all);
    kt_topology_free(topology);
    return status;
}

static cli_exit forget(const cli_call *call, cli_etcd *etcd, const char *host)
{
    ketama_diag diag;
    ketama_status status = cli_agent_forget(etcd, host, &diag);
    if (status == KETAMA_NOT_FOUND || status == KETAMA_EXISTS)
        return cli_fail(CLI_NEGATIVE, "%s", diag.message);
    if (status != KETAMA_OK)
        return cli_fail_with(status, &diag);
    if (cli_flag(call, "json")) {
        cli_print_json(json_pack("{so}", "forgotten", cli_json_text(kt_span_of(host))));
    } else {
        fputs("Forgot ", stdout);
        cli_put_text(stdout, kt_span_of(host));
        puts(". It will be listed again if its agent comes back.");
    }
    return CLI_DONE;
}

static cli_exit run(const cli_call *call)
{
    const char *host = cli_value(call, "forget");
    if (!cli_etcd_is_wanted(call))
        return host == NULL ? list(call, NULL)
                            : cli_usage_error(call->command,
                                              "--forget removes an agent from etcd, so it needs "
                                              "--etcd and --pool. Other clients leave the list by "
                                              "themselves, five seconds after they stop");
    cli_etcd *etcd = cli_etcd_open(call);
    if (etcd == NULL)
        return CLI_BAD_INPUT;
    cli_exit status = host != NULL ? forget(call, etcd, host) : list(call, etcd);
    cli_etcd_close(etcd);
    return status;
}

const cli_command cli_clients_command = {
    .name = "clients",
    .operands = "",
    .summary = "list the clients, and show which are behind",
    .description =
        "Lists the clients that were active in the last few seconds, by host. A client is behind "
        "if it has not loaded the pool file. Clients appear only if their own file has `#: "
        "announce = yes`, which makes them store a small heartbeat on the servers.\n"
        "With --etcd and --pool it also lists each host's agent, so idle hosts appear too. An "
        "agent that has stopped reporting is shown as silent. It counts as behind until it comes "
        "back, or until you remove it with --forget.\n"
        "HOST is the client's $KETAMA_HOST, or else its host name. TYPE is library, async, "
        "stand-in, proxy or agent. COUNT is the number of such clients on the host, and + means "
        "that there may be more.\n"
        "STATE is current or behind, followed by any problems. `reload failed`: the client could "
        "not load its latest pool file. `pending hints`: a server missed writes, and the client "
        "still has to delete those keys there. `distrusts a server`: a server missed too many "
        "writes to track, and needs `ketama sweep --apply`.\n"
        "It exits with 1 if any client is behind. Otherwise it exits with 2 if it cannot see "
        "clients at all, and with 3 if it cannot see all of them.",
    .example = "ketama clients\n"
               "ketama clients --json | jq -r '.clients[] | select(.behind) | .host'\n"
               "ketama clients --forget web-7 --etcd http://127.0.0.1:2379 --pool shop",
    .options = {CLI_CONFIG_OPTION,
                {"forget", "HOST",
                 "remove the silent agent of HOST from etcd, when that host is gone for good"},
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = run,
};
