#include "live/commands.h"

#include "detect/advice.h"
#include "detect/report.h"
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
        return CLI_SERVER_FAILED;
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
    .description =
        "Samples keys from the pool file's servers, and scores every dialect, hash and algorithm "
        "against where they really are. It also tries prefixes that a client leaves out of the "
        "hash. List the servers as the clients do: the same spelling, order and weights. It "
        "changes nothing.\n"
        "Only 100% is a match, since one wrong weight still scores about 97%. It prints the "
        "directives for a match, and exits with 1 if there is none. Where applications share the "
        "servers, it says which prefixes follow which placement, prints the directives and routes "
        "for them, and exits with 1.",
    .example = "ketama detect -c inherited.conf",
    .options = {CLI_CONFIG_OPTION,
                {"sample", "KEYS", "how many keys to score (default: 10000)"},
                CLI_JSON_OPTION},
    .run = run,
};
