#include "live/audit.h"

#include "live/progress.h"
#include "live/report.h"

#include <stdlib.h>

/* The default outlasts a PHP session's 24 minutes. */
enum { IDLE_LIMIT = 3600 };

/* Long enough for a server's clock to tick. */
#define LEAST_WATCH (1100 * KT_MILLISECOND)

/* One server, as the first look found it. */
typedef struct snapshot {
    uint64_t misplaced;
    uint64_t newest_cas;
} snapshot;

typedef struct look {
    cli_audit *audit;
    cli_site *site;
    cli_guard *guard;
    cli_progress progress;
    snapshot *snapshots;
} look;

bool cli_take_idle_limit(const cli_call *call, uint64_t *seconds)
{
    *seconds = IDLE_LIMIT;
    return cli_number(call, "idle", 0, UINT32_MAX, seconds);
}

static snapshot *snapshot_of(const look *job)
{
    return &job->snapshots[job->site - job->audit->roster->sites];
}

static uint64_t idle_time(const cli_site *site, const cli_item *item)
{
    return KT_MAX(site->first.clock, item->last_use) - item->last_use;
}

bool cli_audit_was_outrun(const cli_audit *audit, const cli_site *site, const cli_item *item)
{
    return item->last_use > site->first.clock ||
           (item->was_read && idle_time(site, item) < audit->idle_limit);
}

static bool note_item(void *context, const cli_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_site *site = job->site;
    cli_finding found = audit->count(audit->context, site, item);
    cli_progress_step(&job->progress);
    site->scanned++;
    snapshot_of(job)->newest_cas = KT_MAX(snapshot_of(job)->newest_cas, item->cas);
    bool is_evidence = found.evidence.tenure != CLI_FOREIGN;
    if (!found.taken && !found.misplaced && !is_evidence)
        return true;

    cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
    if (is_evidence) {
        cli_guard_note(job->guard, site, item, &found.evidence);
        cli_evidence_note(&prefix->evidence, item, &found.evidence);
    }
    if (found.taken) {
        site->keys++;
        site->bytes += item->size;
        prefix->keys++;
        prefix->bytes += item->size;
    }
    uint64_t idle = idle_time(site, item);
    if (found.misplaced) {
        snapshot_of(job)->misplaced++;
        prefix->ever_read[0] += item->was_read;
        prefix->live += idle < audit->idle_limit && item->was_read;
        prefix->lately_written += idle < audit->idle_limit && !item->was_read && !found.explained;
    }
    if (found.taken || found.misplaced)
        cli_prefix_list(prefix, item->name, idle);
    return true;
}

static bool note_again(void *context, const cli_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_finding found = audit->examine(audit->context, job->site, item);
    if (found.evidence.tenure == CLI_HOME) {
        cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
        cli_guard_note_again(job->guard, job->site, item);
        cli_evidence_note_again(&prefix->evidence, item);
    }
    return true;
}

static void look_at_site(look *job)
{
    FILE *dump = cli_dump_take(job->site);
    if (dump == NULL)
        return;
    if (cli_dump_read(dump, job->site, note_item, job) &&
        cli_guard_wants_second_look(job->guard, job->site))
        cli_dump_read(dump, job->site, note_again, job);
    fclose(dump);
    const cli_prefixes *prefixes = &job->audit->prefixes;
    for (size_t i = 0; i < prefixes->count; i++)
        prefixes->list[i]->evidence.newest_stray = 0;
}

static bool note_change(void *context, const cli_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_finding found = audit->examine(audit->context, job->site, item);
    if (!found.misplaced)
        return true;
    cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
    prefix->ever_read[1] += item->was_read;
    if (item->cas > snapshot_of(job)->newest_cas || item->last_use > job->site->first.clock) {
        prefix->changed++;
        cli_prefix_list(prefix, item->name, 0);
    }
    return true;
}

/* Looks once more at the servers that have misplaced keys. */
static void watch(look *job, kt_time until)
{
    cli_roster *roster = job->audit->roster;
    for (job->site = roster->sites; job->site < roster->sites + roster->count; job->site++) {
        if (snapshot_of(job)->misplaced == 0)
            continue;
        kt_sleep(KT_MAX(until - kt_now(), 0));
        cli_dump_scan(job->site, note_change, job);
    }
    const cli_prefixes *prefixes = &job->audit->prefixes;
    for (size_t i = 0; i < prefixes->count; i++) {
        cli_prefix *prefix = prefixes->list[i];
        uint64_t newly_read =
            KT_MAX(prefix->ever_read[1], prefix->ever_read[0]) - prefix->ever_read[0];
        prefix->live = KT_MAX(prefix->changed, newly_read);
    }
}

static char *object_to_outsiders(const cli_audit *audit)
{
    cli_roster *roster = audit->roster;
    cli_roster_poll(roster, audit->outsiders);
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        if ((site->views & ~audit->outsiders) == 0 && site->keys > 0 &&
            site->latest.uses != site->first.uses) {
            kt_buffer text = {0};
            kt_buffer_printf(&text, "%s is not in the pool, yet it is in use", site->address);
            return cli_need(text.data);
        }
    }
    return NULL;
}

static uint64_t count_live(const cli_prefixes *prefixes)
{
    uint64_t live = 0;
    for (size_t i = 0; i < prefixes->count; i++)
        live += prefixes->list[i]->live;
    return live;
}

/* The prefixes must be sorted. */
static char *object_to_live_keys(const cli_prefixes *prefixes)
{
    uint64_t live = count_live(prefixes);
    if (live == 0)
        return NULL;
    const cli_prefix *worst = prefixes->list[0];
    kt_buffer text = {0};
    kt_buffer_printf(&text, "%" PRIu64 " misplaced key%s in use", live,
                     live == 1 ? " is" : "s are");
    if (worst->common.length > 0)
        kt_buffer_printf(&text, ", %sunder the prefix \"%.*s\"", worst->live < live ? "most " : "",
                         KT_SPAN_ARGS(cli_name_span(&worst->common)));
    kt_buffer_printf(&text, "; another application may share these servers");
    return cli_need(text.data);
}

static void judge(look *job, kt_time watch_until)
{
    cli_audit *audit = job->audit;
    cli_prefixes *prefixes = &audit->prefixes;
    for (size_t i = 0; i < prefixes->count; i++) {
        cli_prefix *prefix = prefixes->list[i];
        prefix->live += cli_evidence_belies_file(&prefix->evidence) ? prefix->lately_written : 0;
    }
    audit->objection = cli_guard_objection(job->guard);
    if (audit->objection == NULL && count_live(prefixes) == 0)
        watch(job, watch_until);
    cli_prefixes_sort(prefixes);
    if (audit->objection == NULL)
        audit->objection = object_to_outsiders(audit);
    if (audit->objection == NULL)
        audit->objection = object_to_live_keys(prefixes);
}

void cli_audit_run(cli_audit *audit)
{
    cli_roster *roster = audit->roster;
    kt_time watch_until = kt_now() + LEAST_WATCH;
    look job = {audit, roster->sites, cli_guard_create(roster),
                cli_progress_begin("looking", cli_roster_items(roster, audit->views)),
                cli_need(calloc(roster->count, sizeof *job.snapshots))};
    for (; job.site < roster->sites + roster->count; job.site++) {
        if ((job.site->views & audit->views) != 0)
            look_at_site(&job);
        cli_progress_erase(&job.progress);
    }
    if (cli_roster_total(roster).keys > 0)
        judge(&job, watch_until);
    else
        cli_prefixes_clear(&audit->prefixes);
    cli_guard_free(job.guard);
    free(job.snapshots);
}

json_t *cli_audit_json(const cli_audit *audit, json_t *report)
{
    json_object_set_new(cli_need(report), "objection",
                        audit->objection != NULL ? cli_json_text(kt_span_of(audit->objection))
                                                 : json_null());
    json_object_set_new(report, "prefixes", cli_prefixes_json(&audit->prefixes));
    return report;
}

void cli_audit_clear(cli_audit *audit)
{
    cli_prefixes_clear(&audit->prefixes);
    free(audit->objection);
}
