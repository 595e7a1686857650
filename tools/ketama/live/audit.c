#include "live/audit.h"

#include "admin/reads.h"
#include "base/order.h"
#include "live/format.h"
#include "live/progress.h"
#include "live/report.h"

#include <stdlib.h>

enum { READS_KEPT = 1 << 16 };

/* Long enough for a server's clock to tick. */
#define WATCH (1100 * KT_MILLISECOND)

/* One server, as the first look found it. */
typedef struct snapshot {
    uint64_t misplaced;
    uint64_t newest_cas;
} snapshot;

typedef struct look {
    cli_audit *audit;
    cli_server *server;
    cli_guard *guard;
    cli_progress progress;
    snapshot *snapshots;
    cli_server **watched;
    uint64_t *reads; /* hashes of the misplaced items that were read during the watch */
    size_t read_count;
} look;

static snapshot *snapshot_of(const look *job)
{
    return &job->snapshots[job->server - job->audit->inventory->servers];
}

static uint64_t idle_time(const cli_server *server, const kt_dump_item *item)
{
    return KT_MAX(server->first.clock, item->last_use) - item->last_use;
}

static bool was_used_lately(const cli_audit *audit, const cli_server *server,
                            const kt_dump_item *item, const cli_assessment *found)
{
    return !found->expected && idle_time(server, item) < audit->inventory->options.idle_limit;
}

bool cli_audit_came_into_use(const cli_audit *audit, const cli_server *server,
                             const kt_dump_item *item, const cli_assessment *found)
{
    return item->last_use > server->first.clock ||
           (item->was_read && was_used_lately(audit, server, item, found));
}

static bool note_item(void *context, const kt_dump_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_server *server = job->server;
    cli_assessment found = audit->count(audit->context, server, item);
    cli_progress_step(&job->progress);
    server->scanned++;
    snapshot_of(job)->newest_cas = KT_MAX(snapshot_of(job)->newest_cas, item->cas);
    bool is_evidence = found.evidence.role != CLI_FOREIGN;
    if (!found.taken && !found.misplaced && !is_evidence)
        return true;

    cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
    cli_shape *shape = cli_shape_of(prefix, item->name);
    if (is_evidence) {
        cli_guard_note(job->guard, server, item, &found.evidence);
        cli_evidence_note(&shape->evidence, item, &found.evidence);
    }
    if (found.taken) {
        server->keys++;
        server->bytes += item->size;
        prefix->keys++;
        prefix->bytes += item->size;
    }
    uint64_t idle = idle_time(server, item);
    if (found.misplaced) {
        snapshot_of(job)->misplaced++;
        prefix->ever_read[0] += item->was_read;
        bool lately = was_used_lately(audit, server, item, &found);
        prefix->live += lately && item->was_read;
        shape->lately_written += lately && !item->was_read && !found.explained;
        shape->once_read += !lately && item->was_read && is_evidence && !found.explained;
    }
    if (found.taken || found.misplaced)
        cli_prefix_list(prefix, item->name, idle);
    return true;
}

static bool note_again(void *context, const kt_dump_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_assessment found = audit->examine(audit->context, job->server, item);
    if (found.evidence.role == CLI_REPLICA) {
        cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
        cli_guard_note_again(job->guard, job->server, item);
        cli_evidence_note_again(&cli_shape_of(prefix, item->name)->evidence, item);
    }
    return true;
}

static void look_at_server(look *job)
{
    FILE *dump = cli_dump_take(job->server);
    if (dump == NULL)
        return;
    if (cli_dump_read(dump, job->server, note_item, job) &&
        cli_guard_wants_second_look(job->guard, job->server))
        cli_dump_read(dump, job->server, note_again, job);
    fclose(dump);
    const cli_prefixes *prefixes = &job->audit->prefixes;
    for (size_t i = 0; i < prefixes->count; i++) {
        for (size_t shape = 0; shape < prefixes->list[i]->shape_count; shape++)
            prefixes->list[i]->shapes[shape].evidence.newest_stray = 0;
    }
}

static uint64_t read_hash(const look *job, const cli_server *server, kt_span name)
{
    return kt_xxh3(name.start, name.length, (uint64_t)(server - job->audit->inventory->servers));
}

static void note_read(void *context, size_t watched, kt_span name)
{
    look *job = context;
    const cli_server *server = job->watched[watched];
    const cli_audit *audit = job->audit;
    if (job->read_count < READS_KEPT &&
        audit->examine(audit->context, server, &(kt_dump_item){.name = name}).misplaced)
        job->reads[job->read_count++] = read_hash(job, server, name);
}

static bool note_change(void *context, const kt_dump_item *item)
{
    look *job = context;
    cli_audit *audit = job->audit;
    cli_assessment found = audit->examine(audit->context, job->server, item);
    if (!found.misplaced)
        return true;
    cli_prefix *prefix = cli_prefix_of(&audit->prefixes, item->name, found.namespace_length);
    prefix->ever_read[1] += item->was_read;
    uint64_t hash = read_hash(job, job->server, item->name);
    if (item->cas > snapshot_of(job)->newest_cas || item->last_use > job->server->first.clock ||
        bsearch(&hash, job->reads, job->read_count, sizeof hash, kt_ascending_u64) != NULL) {
        prefix->seen_in_use++;
        cli_prefix_list(prefix, item->name, 0);
    }
    return true;
}

/* Follows the reads of the servers that have misplaced keys, and then lists those once more. */
static void watch(look *job)
{
    cli_inventory *inventory = job->audit->inventory;
    job->watched = cli_need(calloc(inventory->count, sizeof(cli_server *)));
    const kt_target **targets = cli_need(calloc(inventory->count, sizeof(kt_target *)));
    size_t count = 0;
    for (size_t i = 0; i < inventory->count; i++) {
        cli_server *server = &inventory->servers[i];
        if (job->snapshots[i].misplaced > 0 && server->error == NULL) {
            targets[count] = server->memberships->target;
            job->watched[count++] = server;
        }
    }
    job->reads = cli_need(calloc(READS_KEPT, sizeof *job->reads));
    if (!kt_watch_reads(targets, count, WATCH, note_read, job))
        cli_need(NULL);
    qsort(job->reads, job->read_count, sizeof *job->reads, kt_ascending_u64);
    for (size_t i = 0; i < count; i++) {
        job->server = job->watched[i];
        cli_dump_scan(job->server, note_change, job);
    }
    free(job->reads);
    free(targets);
    free(job->watched);

    const cli_prefixes *prefixes = &job->audit->prefixes;
    for (size_t i = 0; i < prefixes->count; i++) {
        cli_prefix *prefix = prefixes->list[i];
        uint64_t newly_read =
            KT_MAX(prefix->ever_read[1], prefix->ever_read[0]) - prefix->ever_read[0];
        prefix->live = KT_MAX(prefix->seen_in_use, newly_read);
    }
}

static char *object_to_outsiders(const cli_audit *audit)
{
    cli_inventory *inventory = audit->inventory;
    cli_inventory_poll(inventory, audit->outsiders);
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        if ((server->views & ~audit->outsiders) == 0 && server->keys > 0 &&
            server->latest.uses != server->first.uses)
            return cli_format("%s is not in the pool that clients use, but something is using it",
                              server->address);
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
    return cli_need(text.data);
}

static void judge(look *job)
{
    cli_audit *audit = job->audit;
    cli_prefixes *prefixes = &audit->prefixes;
    for (size_t i = 0; i < prefixes->count && audit->inventory->options.idle_limit > 0; i++) {
        cli_prefix *prefix = prefixes->list[i];
        for (const cli_shape *shape = prefix->shapes; shape < prefix->shapes + prefix->shape_count;
             shape++) {
            if (cli_evidence_contradicts_file(&shape->evidence))
                prefix->live += shape->lately_written + shape->once_read;
        }
    }
    audit->objection = cli_guard_objection(job->guard);
    if (audit->objection == NULL && count_live(prefixes) == 0)
        watch(job);
    cli_prefixes_sort(prefixes);
    if (audit->objection == NULL)
        audit->objection = object_to_outsiders(audit);
    if (audit->objection == NULL)
        audit->objection = object_to_live_keys(prefixes);
}

void cli_audit_run(cli_audit *audit)
{
    cli_inventory *inventory = audit->inventory;
    look job = {audit, inventory->servers, cli_guard_create(inventory),
                cli_progress_begin(&inventory->options, "scanning",
                                   cli_inventory_items(inventory, audit->views)),
                .snapshots = cli_need(calloc(inventory->count, sizeof *job.snapshots))};
    for (; job.server < inventory->servers + inventory->count; job.server++) {
        if ((job.server->views & audit->views) != 0)
            look_at_server(&job);
        cli_progress_erase(&job.progress);
    }
    if (cli_inventory_total(inventory).keys > 0)
        judge(&job);
    else
        cli_prefixes_clear(&audit->prefixes);
    cli_guard_free(job.guard);
    free(job.snapshots);
}

void cli_audit_advise(const cli_audit *audit)
{
    const cli_prefix *worst = audit->prefixes.count > 0 ? audit->prefixes.list[0] : NULL;
    cli_note("a key is misplaced if it is on a server that does not own it. Either the pool file "
             "is not the one that your clients use, which `ketama detect` can check, or another "
             "application shares the servers");
    if (worst == NULL || worst->live == 0 || worst->common.length == 0) {
        cli_note("if the keys belong to another application, leave them alone with --skip PREFIX");
        return;
    }
    char *prefix = cli_need(kt_span_copy(cli_name_span(&worst->common)));
    fputs("note: if the keys belong to another application, and none of yours has that prefix, "
          "leave them alone with --skip ",
          stderr);
    cli_put_shell_word(stderr, prefix);
    fputc('\n', stderr);
    free(prefix);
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
