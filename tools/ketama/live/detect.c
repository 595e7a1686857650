#include "live/commands.h"

#include "detect/advice.h"
#include "detect/report.h"
#include "live/classify.h"
#include "live/dump.h"
#include "poolfile/routes.h"

enum { DEFAULT_SAMPLE = 10000, SAMPLE_LIMIT = 1000000 };

typedef struct job {
    cli_inventory inventory;
    cli_key_sample sample;
    cli_holders holders;
    const cli_server *server;
    size_t quota; /* of keys still wanted from that server */
} job;

/* A list is in the order of the server's own hash, so its start is a fair sample. */
static bool take_key(void *context, const kt_dump_item *item)
{
    job *work = context;
    const kt_pool_config *config = work->sample.config;
    cli_placement placements[CLI_VIEW_LIMIT];
    cli_inventory_classify(&work->inventory, work->server, item->name, placements);
    if (placements->role == CLI_FOREIGN)
        return true;
    bool is_routed = cli_view_pool(work->inventory.views[0], placements->key) != config;
    work->sample.routed += is_routed;
    if (is_routed || placements->membership->config != config)
        return true;
    cli_key_sample_add(
        &work->sample, item->name,
        (uint32_t)(placements->membership->target->server - config->pool->config.servers));
    return --work->quota > 0;
}

static void take_sample(job *work, size_t size)
{
    /* The main file's servers are the inventory's first. */
    size_t servers = work->sample.config->pool->config.address_count;
    cli_inventory_poll(&work->inventory, CLI_ALL_VIEWS);
    for (size_t i = 0; i < servers; i++) {
        work->server = &work->inventory.servers[i];
        work->quota = (size + servers - 1) / servers;
        cli_dump_scan(&work->inventory.servers[i], take_key, work);
    }
    cli_key_sample_close(&work->sample);
}

static bool take_copy(void *context, const kt_dump_item *item)
{
    job *work = context;
    cli_holders_add(&work->holders, item->name, work->server->memberships->target->server->first);
    return true;
}

/* The sample has only the start of each list, so this takes the lists again. */
static void find_holders(job *work)
{
    for (size_t i = 0; i < work->sample.config->pool->config.address_count; i++) {
        work->server = &work->inventory.servers[i];
        cli_dump_scan(&work->inventory.servers[i], take_copy, work);
    }
}

static cli_exit detect(job *work, const cli_call *call, size_t sample_size)
{
    take_sample(work, sample_size);
    work->holders = cli_holders_of(&work->sample);
    if (cli_copies_of(work->sample.config) > 1)
        find_holders(work);
    if (cli_inventory_failed(&work->inventory, CLI_ALL_VIEWS))
        return cli_report_failed_servers(&work->inventory, "cannot sample every server");
    cli_findings findings = cli_findings_of(&work->sample);
    cli_findings_count_stranded(&findings, &work->holders);
    if (cli_flag(call, "json"))
        cli_print_findings_json(&findings);
    else
        cli_print_findings(&findings);
    cli_exit status = cli_advise(&findings);
    cli_findings_clear(&findings);
    return status;
}

static cli_exit run(const cli_call *call)
{
    uint64_t sample_size = DEFAULT_SAMPLE;
    if (!cli_number(call, "sample", CLI_LEAST_SAMPLE, SAMPLE_LIMIT, &sample_size))
        return CLI_BAD_INPUT;
    kt_topology *topology = cli_load_topology(cli_config_path(call));
    if (topology == NULL)
        return CLI_BAD_INPUT;
    if (!cli_has_own_servers(topology->route_table.pools[0]->pool)) {
        kt_topology_free(topology);
        return CLI_BAD_INPUT;
    }
    job work = {.inventory.views = {{topology, CLI_OWN_SIDE}},
                .sample.config = topology->route_table.pools[0]};
    cli_inventory_gather(&work.inventory);
    cli_exit status = detect(&work, call, sample_size);
    cli_holders_clear(&work.holders);
    cli_key_sample_clear(&work.sample);
    cli_inventory_clear(&work.inventory);
    kt_topology_free(topology);
    return status;
}

const cli_command cli_detect_command = {
    .name = "detect",
    .operands = "",
    .summary = "find out how a running pool places its keys",
    .description = "Finds out which placement the clients of an existing pool use. It samples keys "
                   "from the servers, and scores every dialect, hash and algorithm by the share of "
                   "keys that it puts on the right server. It also tries leaving key prefixes out "
                   "of the hash, as some clients do. It changes nothing.\n"
                   "First write a pool file that lists the servers as the clients do, with the "
                   "same spelling, order, weights and names, and any namespace.\n"
                   "Only 100% is a match: with one wrong weight, a placement still scores about "
                   "97%. For a match, it prints the directives to put in the pool file. If several "
                   "applications share the servers, it prints the placement of each key prefix, "
                   "and the directives and routes for them.\n"
                   "It exits with 0 if one placement matches every key. It exits with 1 if none "
                   "does, if the keys need several placements, if the server lines must change, or "
                   "if there are too few keys to tell. It exits with 3 if a server fails.",
    .example = "ketama detect -c inherited.conf",
    .options = {CLI_CONFIG_OPTION,
                {"sample", "KEYS", "how many keys to sample, from 30 to 1000000 (default: 10000)"},
                CLI_JSON_OPTION},
    .run = run,
};
