#include "live/floors.h"

/* A pool that keeps no hints leaves no floor, so one that is there is another's. */
static bool keeps_hints(const cli_post *post)
{
    return post->pool_config->settings.hint_memory > 0;
}

static bool is_swept(cli_site *site, const cli_post *post)
{
    kt_mark key = kt_swept_key(kt_namespace_hash(post->target));
    kt_routed_request read = {.request.command = {.verb = KT_GET, .key = kt_span_of(key.text)}};
    bool swept = cli_site_ask(site, &read) && kt_is_swept(&read, site->floor);
    kt_reply_clear(&read.request.reply);
    return swept;
}

static void take_floor(cli_site *site, const kt_routed_request *read)
{
    site->floor = kt_floor_of(read);
    for (cli_post *post = site->posts; post < site->posts + site->post_count; post++)
        post->owes_sweep = site->floor != 0 && keeps_hints(post) && !is_swept(site, post);
}

void cli_roster_read_floors(cli_roster *roster, unsigned views)
{
    for (size_t view = 0; view < CLI_VIEW_LIMIT; view++) {
        const kt_topology *topology = roster->views[view].topology;
        if (topology == NULL || !topology->route_table.keeps_hints)
            views &= ~CLI_VIEW_BIT(view);
    }
    cli_roster_ask(roster, views, (kt_command){.verb = KT_GET, .key = kt_span_of(KT_FLOOR_KEY)},
                   take_floor);
}

void cli_site_mark_swept(cli_site *site)
{
    kt_mark value = kt_swept_value(site->floor);
    for (const cli_post *post = site->posts; post < site->posts + site->post_count; post++) {
        kt_mark key = kt_swept_key(kt_namespace_hash(post->target));
        kt_routed_request write = {.request.command = {.verb = KT_SET,
                                                       .key = kt_span_of(key.text),
                                                       .value = kt_span_of(value.text)}};
        if (post->owes_sweep)
            cli_site_ask(site, &write);
    }
}

typedef struct census {
    const cli_roster *roster;
    size_t view;
    cli_site *site;
    uint64_t distrusted;
} census;

static bool count_item(void *context, const cli_item *item)
{
    census *job = context;
    cli_claim claims[CLI_VIEW_LIMIT];
    cli_roster_judge(job->roster, job->site, item->name, claims);
    const cli_claim *claim = &claims[job->view];
    job->distrusted += claim->tenure == CLI_HOME && cli_is_distrusted(job->site, item, claim) &&
                       kt_key_fault(item->name) == NULL;
    return true;
}

uint64_t cli_count_distrusted(cli_roster *roster, size_t view)
{
    cli_roster_read_floors(roster, CLI_VIEW_BIT(view));
    census job = {roster, view, roster->sites, 0};
    for (; job.site < roster->sites + roster->count; job.site++) {
        if (job.site->floor != 0)
            cli_dump_scan(job.site, count_item, &job);
    }
    return job.distrusted;
}
