#include "live/roster.h"

#include "cache/canvass.h"
#include "config/name_table.h"

#include <stdlib.h>

#define LEAST_PATIENCE (2 * KT_SECOND)

enum { PROBE_TTL = 5 };

kt_topology *cli_load_topology(const char *path)
{
    kt_topology *topology = cli_canvass_topology(path);
    for (size_t i = 0; topology != NULL && i < topology->route_table.count; i++) {
        kt_found_setting sasl =
            kt_settings_find(&topology->route_table.pools[i]->settings, KT_SASL_FILE);
        if (sasl.setting != NULL) {
            cli_fail(CLI_BAD_INPUT,
                     "%s:%u: a server that asks for SASL speaks only the binary protocol, which "
                     "cannot list keys",
                     sasl.path, sasl.setting->line);
            kt_topology_free(topology);
            return NULL;
        }
    }
    return topology;
}

const kt_pool_config *cli_view_pool_config(cli_view view, kt_span key)
{
    kt_key_pools key_pools = kt_route_key(&view.topology->route_table, key);
    if (view.part == CLI_OWN_SIDE)
        return key_pools.own;
    return view.part == CLI_OTHER_SIDE || key_pools.moves_keys ? key_pools.other : NULL;
}

static bool is_in_part(const kt_pool_config *pool_config, cli_part part)
{
    if (part == CLI_OWN_SIDE || !pool_config->is_other_side)
        return part == CLI_OWN_SIDE && !pool_config->is_other_side;
    while (pool_config->is_other_side)
        pool_config = pool_config->referrer;
    return part == CLI_OTHER_SIDE || pool_config->moves_keys;
}

static void add_post(cli_roster *roster, kt_name_table *addresses, cli_post post)
{
    const char *address = post.target->server->address;
    uint32_t index = kt_name_table_add(addresses, address, (uint32_t)roster->count);
    if (index == roster->count)
        roster->sites[roster->count++].address = address;
    cli_site *site = &roster->sites[index];
    site->posts = cli_need(kt_array_grow(site->posts, site->post_count, sizeof post));
    site->posts[site->post_count++] = post;
    site->views |= CLI_VIEW_BIT(post.view);
}

static void add_view(cli_roster *roster, kt_name_table *addresses, size_t view)
{
    const kt_topology *topology = roster->views[view].topology;
    for (size_t i = 0; topology != NULL && i < topology->route_table.count; i++) {
        const kt_pool_config *pool_config = topology->route_table.pools[i];
        if (!is_in_part(pool_config, roster->views[view].part))
            continue;
        for (uint32_t server = 0; server < ketama_pool_count(pool_config->pool); server++)
            add_post(roster, addresses,
                     (cli_post){view, pool_config,
                                .target = kt_topology_target(topology, pool_config, server)});
    }
}

void cli_roster_gather(cli_roster *roster)
{
    size_t room = 1;
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        room +=
            roster->views[view].topology != NULL ? roster->views[view].topology->server_count : 0;
    kt_name_table addresses;
    roster->sites = cli_need(
        kt_name_table_init(&addresses, room, true) ? calloc(room, sizeof *roster->sites) : NULL);
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        add_view(roster, &addresses, view);
    kt_name_table_clear(&addresses);
}

void cli_roster_clear(cli_roster *roster)
{
    for (size_t i = 0; i < roster->count; i++) {
        free(roster->sites[i].posts);
        free(roster->sites[i].error);
    }
    free(roster->sites);
    *roster = (cli_roster){0};
}

void cli_site_fail(cli_site *site, const char *format, ...)
{
    if (site->error != NULL)
        return;
    va_list args;
    va_start(args, format);
    site->error = cli_need(vasprintf(&site->error, format, args) >= 0 ? site->error : NULL);
    va_end(args);
    cli_fail(CLI_SERVER_FAILED, "%s: %s", site->address, site->error);
}

cli_site *cli_roster_site_of(const cli_roster *roster, const kt_target *target)
{
    for (cli_site *site = roster->sites;; site++) {
        for (size_t i = 0; i < site->post_count; i++) {
            if (site->posts[i].target == target)
                return site;
        }
    }
}

bool cli_roster_failed(const cli_roster *roster, unsigned views)
{
    for (size_t i = 0; i < roster->count; i++) {
        if ((roster->sites[i].views & views) != 0 && roster->sites[i].error != NULL)
            return true;
    }
    return false;
}

kt_time cli_patience(const kt_target *target)
{
    return KT_MAX(target->settings->timeout, LEAST_PATIENCE);
}

static void take_counters(cli_site *site, const kt_routed_request *routed)
{
    site->latest = cli_counters_of(&routed->request.reply, 0);
}

/* Our own commands are no sign of a client. */
static void discount_use(cli_site *site, const kt_command *command)
{
    site->first.uses += !kt_verb_lists(command->verb);
}

bool cli_site_ask(cli_site *site, kt_routed_request *routed)
{
    if (site->error != NULL)
        return false;
    const kt_target *target = site->posts->target;
    const kt_request *request = &routed->request;
    char reason[KT_REASON_SIZE];
    kt_ask(target, routed, 1, kt_now() + cli_patience(target), reason);
    discount_use(site, &request->command);
    bool answered = kt_status_answered(request->reply.status);
    /* A server that is too full for a mark can still be swept. */
    bool full = request->command.verb == KT_SET && request->reply.status == KETAMA_SERVER_ERROR;
    if (!answered && !full)
        cli_site_fail(site, "%s", reason);
    return answered;
}

void cli_site_check_cas_order(cli_site *site)
{
    kt_span key = kt_span_of(KT_PROBE_KEY);
    kt_routed_request write = {.request.command = {.verb = KT_SET, .key = key, .ttl = PROBE_TTL}};
    kt_routed_request read = {.request.command = {.verb = KT_PEEK, .key = key}};
    kt_routed_request stats = {.request.command.verb = KT_STATS};
    bool probed = cli_site_ask(site, &write) && cli_site_ask(site, &read);
    if (cli_site_ask(site, &stats))
        site->latest =
            cli_counters_of(&stats.request.reply, probed ? kt_servers_own_cas(&read) : 0);
    kt_reply_clear(&stats.request.reply);
}

void cli_roster_ask(cli_roster *roster, unsigned views, kt_command command, cli_answer_taker *take)
{
    kt_routed_request *requests = cli_need(calloc(roster->count + 1, sizeof *requests));
    kt_round round = {0};
    kt_time patience = 0;
    for (size_t i = 0; i < roster->count; i++) {
        const cli_site *site = &roster->sites[i];
        if ((site->views & views) == 0 || site->error != NULL)
            continue;
        requests[i].request.command = command;
        kt_round_add(&round, &requests[i], site->posts->target);
        patience = KT_MAX(patience, cli_patience(site->posts->target));
    }
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(&round, &arena, kt_now() + patience);
    for (kt_routed_request *routed = round.first; routed != NULL; routed = routed->next) {
        cli_site *site = &roster->sites[routed - requests];
        kt_reply *reply = &routed->request.reply;
        discount_use(site, &command);
        if (kt_status_answered(reply->status))
            take(site, routed);
        else
            cli_site_fail(site, "%s", kt_reply_reason(reply));
        kt_reply_clear(reply);
    }
    kt_arena_clear(&arena);
    free(requests);
}

void cli_roster_poll(cli_roster *roster, unsigned views)
{
    cli_roster_ask(roster, views, (kt_command){.verb = KT_STATS}, take_counters);
}

uint64_t cli_roster_items(const cli_roster *roster, unsigned views)
{
    uint64_t items = 0;
    for (size_t i = 0; i < roster->count; i++)
        items += (roster->sites[i].views & views) != 0 ? roster->sites[i].latest.items : 0;
    return items;
}

kt_stored_key cli_key_in(const kt_pool_config *pool_config, kt_span name)
{
    const kt_settings *settings = &pool_config->settings;
    return (kt_stored_key){
        name, settings->prefix_hashed ? name : kt_span_skip(name, settings->key_prefix.length)};
}

static cli_claim claim_of(cli_view view, const cli_post *post, kt_span name)
{
    kt_span prefix = post->pool_config->settings.key_prefix;
    if (name.length == prefix.length || !kt_span_has_prefix(name, prefix))
        return (cli_claim){.tenure = CLI_FOREIGN};
    cli_claim claim = {.tenure = CLI_STRAY, .post = post, .key = kt_span_skip(name, prefix.length)};
    if (cli_view_pool_config(view, claim.key) != post->pool_config)
        return claim;
    claim.place = kt_topology_replica_set(view.topology, post->pool_config,
                                          cli_key_in(post->pool_config, name));
    for (size_t i = 0; i < claim.place.count; i++) {
        if (claim.place.targets[i] == post->target)
            claim.tenure = i < claim.place.replicas ? CLI_HOME : CLI_SPARE;
    }
    return claim;
}

/* Of the pools of one view that share a server, one that places the key there speaks for it. */
static bool is_better(const cli_claim *claim, const cli_claim *best)
{
    return claim->tenure != best->tenure ? claim->tenure > best->tenure
                                         : claim->key.length < best->key.length;
}

static bool is_skipped(const cli_roster *roster, kt_span name)
{
    kt_span rest = kt_span_of(roster->skipped != NULL ? roster->skipped : "");
    for (kt_span prefix; (prefix = kt_span_next_word(&rest)).length > 0;) {
        if (kt_span_has_prefix(name, prefix))
            return true;
    }
    return false;
}

void cli_roster_judge(const cli_roster *roster, const cli_site *site, kt_span name,
                      cli_claim claims[CLI_VIEW_LIMIT])
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++)
        claims[view] = (cli_claim){.tenure = CLI_FOREIGN};
    if (cli_is_clients_own(name) || is_skipped(roster, name))
        return;

    size_t shortest[CLI_VIEW_LIMIT] = {SIZE_MAX, SIZE_MAX, SIZE_MAX};
    size_t shortest_of_all = SIZE_MAX;
    for (const cli_post *post = site->posts; post < site->posts + site->post_count; post++) {
        cli_claim claim = claim_of(roster->views[post->view], post, name);
        if (claim.tenure == CLI_FOREIGN)
            continue;
        shortest[post->view] = KT_MIN(shortest[post->view], claim.key.length);
        shortest_of_all = KT_MIN(shortest_of_all, claim.key.length);
        if (is_better(&claim, &claims[post->view]))
            claims[post->view] = claim;
    }
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        if (shortest[view] > shortest_of_all)
            claims[view].tenure = CLI_FOREIGN;
    }
}

size_t cli_namespace_length(const cli_claim claims[CLI_VIEW_LIMIT], kt_span name)
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        if (claims[view].tenure != CLI_FOREIGN)
            return name.length - claims[view].key.length;
    }
    return 0;
}
