#include "live/floors.h"

/* The value tells the mark from an application's key of that name. */
static void take_floor(cli_site *site, const kt_errand *read)
{
    const kt_reply *reply = &read->request.reply;
    bool is_mark = kt_span_is((kt_span){reply->value, reply->length}, KT_FLOOR_KEY);
    site->floor = is_mark ? kt_servers_own_cas(read) : 0;
}

void cli_roster_read_floors(cli_roster *roster, size_t view)
{
    if (roster->views[view].fleet->plan.keeps_hints)
        cli_roster_ask(roster, CLI_VIEW_BIT(view),
                       (kt_command){.verb = KT_GET, .key = kt_span_of(KT_FLOOR_KEY)}, take_floor);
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
    cli_roster_read_floors(roster, view);
    census job = {roster, view, roster->sites, 0};
    for (; job.site < roster->sites + roster->count; job.site++) {
        if (job.site->floor != 0)
            cli_dump_scan(job.site, count_item, &job);
    }
    return job.distrusted;
}
