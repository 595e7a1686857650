#include "live/floors.h"

/* A pool that keeps no hints leaves no floor, so one that is there is another's. */
static bool keeps_hints(const cli_membership *membership)
{
    return membership->config->settings.hint_memory > 0;
}

static bool is_swept(cli_server *server, const cli_membership *membership)
{
    kt_mark key = kt_swept_key(kt_namespace_hash(membership->target));
    kt_routed_request read = {.request.command = {.verb = KT_GET, .key = kt_span_of(key.text)}};
    bool swept = cli_server_ask(server, &read) && kt_is_swept(&read, server->floor);
    kt_reply_clear(&read.request.reply);
    return swept;
}

static void take_floor(cli_server *server, const kt_routed_request *read)
{
    server->floor = kt_floor_of(read);
    for (cli_membership *membership = server->memberships;
         membership < server->memberships + server->membership_count; membership++)
        membership->needs_sweep =
            server->floor != 0 && keeps_hints(membership) && !is_swept(server, membership);
}

void cli_inventory_read_floors(cli_inventory *inventory, unsigned views)
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        const kt_topology *topology = inventory->views[view].topology;
        if (topology == NULL || !topology->route_table.keeps_hints)
            views &= ~CLI_VIEW_BIT(view);
    }
    cli_inventory_ask(inventory, views,
                      (kt_command){.verb = KT_GET, .key = kt_span_of(KT_FLOOR_KEY)}, take_floor);
}

void cli_server_mark_swept(cli_server *server)
{
    kt_mark value = kt_swept_value(server->floor);
    for (const cli_membership *membership = server->memberships;
         membership < server->memberships + server->membership_count; membership++) {
        kt_mark key = kt_swept_key(kt_namespace_hash(membership->target));
        kt_routed_request write = {.request.command = {.verb = KT_SET,
                                                       .key = kt_span_of(key.text),
                                                       .value = kt_span_of(value.text)}};
        if (membership->needs_sweep)
            cli_server_ask(server, &write);
    }
}

typedef struct stale_count {
    const cli_inventory *inventory;
    size_t view;
    cli_server *server;
    uint64_t distrusted;
} stale_count;

static bool count_item(void *context, const kt_dump_item *item)
{
    stale_count *job = context;
    cli_placement placements[CLI_VIEW_LIMIT];
    cli_inventory_classify(job->inventory, job->server, item->name, placements);
    const cli_placement *placement = &placements[job->view];
    job->distrusted += placement->role == CLI_REPLICA &&
                       cli_is_distrusted(job->server, item, placement) &&
                       kt_key_is_sendable(item->name);
    return true;
}

uint64_t cli_count_distrusted(cli_inventory *inventory, size_t view)
{
    cli_inventory_read_floors(inventory, CLI_VIEW_BIT(view));
    stale_count job = {inventory, view, inventory->servers, 0};
    for (; job.server < inventory->servers + inventory->count; job.server++) {
        if (job.server->floor != 0)
            cli_dump_scan(job.server, count_item, &job);
    }
    return job.distrusted;
}
