#include "sync/remarks.h"

#include "cli/figures.h"
#include "config/server_line.h"
#include "poolfile/routes.h"

static void remark_on_weights(const cli_turnover *turnover)
{
    for (uint32_t i = 0; i < ketama_pool_count(turnover->pool); i++) {
        const cli_member *member = turnover->matches[i];
        double listed = 0;
        double kept = kt_pool_address_weight(turnover->pool, i);
        if (member != NULL && member->weight != NULL &&
            kt_weight_parse(kt_span_of(member->weight), &listed) && listed != kept) {
            cli_note("%s keeps its weight of %s, although the list says %s. Sync sets only the "
                     "weights of new servers; use `ketama server weight` for the others",
                     member->address, cli_weight(kept), member->weight);
            return;
        }
    }
}

/* A dual-stack service has two records for each pod. */
static void remark_on_families(const cli_turnover *turnover, const cli_discovery *source)
{
    uint32_t all = turnover->joiner_count;
    uint32_t ipv6 = 0;
    for (uint32_t i = 0; i < turnover->joiner_count; i++)
        ipv6 += turnover->joiners[i]->address[0] == '[';
    for (uint32_t i = 0; i < ketama_pool_count(turnover->pool); i++) {
        all += turnover->matches[i] != NULL;
        ipv6 += turnover->matches[i] != NULL && turnover->matches[i]->address[0] == '[';
    }
    if (source->find == cli_find_addresses && ipv6 > 0 && ipv6 < all)
        cli_warn("%s has both A and AAAA records, and each record counts as a server. If they are "
                 "the same servers, give --family 4 or --family 6",
                 source->title);
}

/* A name that covers the servers of a routed pool too would mix the two pools. */
static void remark_on_routes(const cli_turnover *turnover)
{
    const kt_config *config = &turnover->pool->config;
    kt_route_table routes = {0};
    bool is_loaded = kt_config_find(config, KT_ROUTE) != NULL &&
                     kt_route_table_load(&routes, config->path, NULL, NULL) == KETAMA_OK;
    for (size_t i = 1; is_loaded && i < routes.count; i++) {
        if (!cli_is_first_of_its_file(&routes, routes.pools[i]))
            continue;
        cli_roster routed = cli_roster_of(routes.pools[i]->pool);
        for (uint32_t j = 0; j < turnover->joiner_count; j++) {
            if (cli_roster_find(&routed, turnover->joiners[j]->address) != NULL)
                cli_warn("%s is added to this pool, but is also in the routed file %s; check that "
                         "the two pools should share it",
                         turnover->joiners[j]->address, cli_pool_path(routes.pools[i]));
        }
        cli_roster_clear(&routed);
    }
    kt_route_table_clear(&routes);
}

void cli_remark_on_turnover(const cli_turnover *turnover, const cli_discovery *source)
{
    remark_on_weights(turnover);
    if (turnover->joiner_count > 0) {
        remark_on_families(turnover, source);
        remark_on_routes(turnover);
    }
}
