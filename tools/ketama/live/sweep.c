#include "live/commands.h"

#include "live/floors.h"
#include "live/guard.h"
#include "live/mover.h"
#include "live/overlap.h"
#include "live/progress.h"
#include "live/report.h"
#include "live/twins.h"

#include <stdlib.h>

enum { OWN, HANDOFF, ALSO }; /* the views */

typedef struct job {
    const cli_call *call;
    bool drain;
    cli_roster roster;
    cli_site *site;
    cli_progress progress;
    cli_guard *guard;
    cli_overlaps overlaps;
    const cli_overlap *ambiguity; /* that makes a live key look like the --also pool's */
    cli_mover *mover;
    uint64_t unmoved;
    uint64_t distrusted;
    uint64_t unsendable;
    uint64_t deleted;
    char *objection;
} job;

typedef struct finding {
    bool swept;
    bool unmoved;       /* at its old owner, in step 2 */
    bool distrusted;    /* in its place, but older than the server's floor */
    cli_claim evidence; /* for the guard; foreign if the key says nothing about the file */
} finding;

static bool is_being_left(const job *work, const cli_claim *other)
{
    cli_view leaving = {work->roster.views[HANDOFF].fleet, CLI_LEAVING_SIDE};
    return other->tenure != CLI_FOREIGN && cli_view_realm(leaving, other->key) != NULL;
}

static finding examine_place(const job *work, const cli_claim claims[CLI_VIEW_LIMIT])
{
    const cli_claim *own = &claims[OWN];
    const cli_claim *other = &claims[HANDOFF];
    bool leaving = is_being_left(work, other);
    if (own->tenure == CLI_HOME)
        return (finding){.evidence = *own};
    if (other->tenure == CLI_HOME)
        return (finding){leaving && work->drain, leaving, .evidence = *other};
    /* Even at a failover spare: the change of pool makes, or has made, this copy a stale one. */
    if (claims[ALSO].tenure == CLI_HOME)
        return (finding){.swept = true};
    if (own->tenure == CLI_SPARE || other->tenure == CLI_SPARE)
        return (finding){.swept = false};
    if (own->tenure == CLI_STRAY || leaving)
        return (finding){.swept = true, .evidence = own->tenure == CLI_STRAY ? *own : *other};
    /* A server that has yet to join may hold anything. */
    return (finding){.swept = other->tenure != CLI_FOREIGN || claims[ALSO].tenure != CLI_FOREIGN};
}

static finding examine(const job *work, const cli_item *item)
{
    cli_claim claims[CLI_VIEW_LIMIT];
    cli_roster_judge(&work->roster, work->site, item->name, claims);
    finding found = examine_place(work, claims);
    const cli_claim *keeper = &claims[claims[OWN].tenure >= claims[HANDOFF].tenure ? OWN : HANDOFF];
    if (!found.swept && keeper->tenure != CLI_FOREIGN &&
        cli_is_distrusted(work->site, item, keeper))
        return (finding){.swept = true, .distrusted = true, .evidence = found.evidence};
    return found;
}

static bool count(void *context, const cli_item *item)
{
    job *work = context;
    cli_site *site = work->site;
    finding found = examine(work, item);
    cli_progress_step(&work->progress);
    site->scanned++;
    work->unmoved += found.unmoved;
    work->distrusted += found.distrusted;
    if (found.evidence.tenure != CLI_FOREIGN)
        cli_guard_note(work->guard, site, item, &found.evidence);
    if (found.swept && work->ambiguity == NULL)
        work->ambiguity = cli_overlap_of_name(&work->overlaps, item->name);
    if (found.swept && kt_key_fault(item->name) != NULL) {
        work->unsendable++;
    } else if (found.swept) {
        site->keys++;
        site->bytes += item->size;
    }
    return true;
}

static bool look_again(void *context, const cli_item *item)
{
    job *work = context;
    if (examine(work, item).evidence.tenure == CLI_HOME)
        cli_guard_note_again(work->guard, work->site, item);
    return true;
}

/* Nobody should be using a server that only the --also file lists. */
static char *object_to_use(const cli_roster *roster)
{
    for (const cli_site *site = roster->sites; site < roster->sites + roster->count; site++) {
        if (site->views == CLI_VIEW_BIT(ALSO) && site->keys > 0 &&
            site->latest.uses != site->first.uses) {
            kt_buffer text = {0};
            kt_buffer_printf(&text, "%s is not in the pool, yet it is in use", site->address);
            return cli_need(text.data);
        }
    }
    return NULL;
}

static void survey(job *work)
{
    cli_roster *roster = &work->roster;
    cli_roster_call(roster);
    cli_roster_read_floors(roster, OWN);
    cli_roster_read_floors(roster, HANDOFF);
    work->guard = cli_guard_create(roster);
    work->overlaps = cli_overlaps_of(roster, OWN, ALSO);
    work->progress = cli_progress_begin("looking", cli_roster_items(roster, CLI_ALL_VIEWS));
    for (work->site = roster->sites; work->site < roster->sites + roster->count; work->site++) {
        FILE *dump = cli_dump_take(work->site);
        if (dump == NULL)
            continue;
        if (cli_dump_read(dump, work->site, count, work) &&
            cli_guard_wants_second_look(work->guard, work->site))
            cli_dump_read(dump, work->site, look_again, work);
        fclose(dump);
        cli_progress_erase(&work->progress);
    }
    cli_roster_poll(roster, CLI_VIEW_BIT(ALSO));
    work->objection = work->ambiguity != NULL ? cli_overlap_objection(work->ambiguity)
                                              : cli_guard_objection(work->guard);
    if (work->objection == NULL)
        work->objection = object_to_use(roster);
    cli_guard_free(work->guard);
    free(work->overlaps.list);
}

static bool delete_if_swept(void *context, const cli_item *item)
{
    job *work = context;
    cli_progress_step(&work->progress);
    if (examine(work, item).swept && kt_key_fault(item->name) == NULL)
        cli_mover_delete(work->mover, item, work->site->posts->target);
    else
        cli_mover_pass_over(work->mover);
    return work->site->error == NULL;
}

static void delete_all(job *work, uint64_t rate)
{
    cli_roster *roster = &work->roster;
    work->mover = cli_mover_create(roster, rate);
    work->progress = cli_progress_begin("deleting", cli_roster_total(roster).scanned);
    for (work->site = roster->sites; work->site < roster->sites + roster->count; work->site++) {
        if (work->site->keys > 0)
            cli_dump_scan(work->site, delete_if_swept, work);
        else
            work->progress.done += work->site->scanned;
        cli_mover_drain(work->mover);
        cli_progress_erase(&work->progress);
    }
    work->deleted = cli_mover_finish(work->mover).deleted;
}

static void report(const job *work, bool applied, bool refused)
{
    cli_site total = cli_roster_total(&work->roster);
    if (cli_flag(work->call, "json")) {
        bool complete = (applied || total.keys == 0) && work->unsendable == 0 &&
                        !cli_roster_failed(&work->roster, CLI_ALL_VIEWS);
        json_t *objection =
            work->objection != NULL ? cli_json_text(kt_span_of(work->objection)) : NULL;
        cli_print_sites_json(&work->roster, json_pack("{sb sb so? sI sI sI sI}", "applied", applied,
                                                      "complete", complete, "objection", objection,
                                                      "deleted", (json_int_t)work->deleted,
                                                      "unmoved", (json_int_t)work->unmoved,
                                                      "distrusted", (json_int_t)work->distrusted,
                                                      "unsendable", (json_int_t)work->unsendable));
        return;
    }
    cli_print_sites(&work->roster, "MISPLACED");
    if (applied)
        printf("Deleted %s.\n", cli_keys(work->deleted));
    else
        printf("Found %s (%s) to delete.%s\n", cli_keys(total.keys), cli_size(total.bytes),
               total.keys > 0 && !refused ? " Add --apply to do it." : "");
}

static cli_exit verdict(const job *work, bool refused)
{
    cli_exit status = CLI_DONE;
    if (work->unmoved > 0 && !work->drain)
        cli_note("kept %s that the handoff has yet to move; `ketama migrate` moves such keys, and "
                 "--drain deletes them",
                 cli_keys(work->unmoved));
    if (work->distrusted > 0)
        cli_note("the count includes %s in the right place but from before a client's hints "
                 "overflowed, which may be stale",
                 cli_keys(work->distrusted));
    if (refused) {
        status =
            cli_fail(CLI_NEGATIVE, "refusing to delete keys that look live: %s", work->objection);
        cli_note("`ketama detect` checks the file; after a change of pool, --also FILE names the "
                 "one before; --force deletes them anyway");
    }
    if (work->unsendable > 0)
        status = cli_fail(CLI_NEGATIVE,
                          "%s cannot be deleted, for a space or a control byte in the name",
                          cli_keys(work->unsendable));
    if (cli_roster_failed(&work->roster, CLI_ALL_VIEWS))
        status = cli_fail(CLI_SERVER_FAILED, "the sweep is not whole, since a server failed");
    return status;
}

static cli_exit sweep(const cli_call *call, const kt_fleet *fleet, const kt_fleet *also,
                      uint64_t rate)
{
    job work = {.call = call,
                .drain = cli_flag(call, "drain"),
                .roster.views = {[OWN] = {fleet, CLI_OWN_SIDE},
                                 [HANDOFF] = {fleet, CLI_OTHER_SIDE},
                                 [ALSO] = {also, CLI_OWN_SIDE}}};
    cli_roster_gather(&work.roster);
    survey(&work);
    bool refused = work.objection != NULL && !cli_flag(call, "force");
    bool applied = cli_flag(call, "apply") && !refused;
    if (applied)
        delete_all(&work, rate);
    report(&work, applied, refused);
    cli_exit status = verdict(&work, refused);
    free(work.objection);
    cli_roster_clear(&work.roster);
    return status;
}

static cli_exit run(const cli_call *call)
{
    uint64_t rate = 0;
    kt_fleet *fleet = cli_take_rate(call, &rate) ? cli_load_fleet(cli_config_path(call)) : NULL;
    if (fleet == NULL)
        return CLI_BAD_INPUT;
    kt_fleet *also = cli_load_fleet(cli_value(call, "also"));
    cli_exit status =
        also != NULL || !cli_flag(call, "also") ? sweep(call, fleet, also, rate) : CLI_BAD_INPUT;
    kt_fleet_free(also);
    kt_fleet_free(fleet);
    return status;
}

const cli_command cli_sweep_command = {
    .name = "sweep",
    .operands = "",
    .summary = "delete keys from servers that do not own them",
    .description =
        "Finds the keys that are on servers where the pool file does not put them, and with "
        "--apply deletes them. A later change of pool could make such leftovers live again, with "
        "old values. The pool file must be the one that the clients use now.\n"
        "Replicas, failover's copies, both sides of a handoff and keys outside the namespace stay, "
        "but what a server held before a client's hints for it overflowed goes. "
        "It refuses, with exit status 1, if the misplaced keys look like live ones under a wrong "
        "file or dialect.",
    .example = "ketama sweep\n"
               "ketama sweep --also new.conf --apply",
    .options = {CLI_CONFIG_OPTION,
                {"apply", NULL, "delete the keys"},
                {"also", "FILE", "the pool that comes next, or came before: sweep its servers too"},
                {"drain", NULL, "at step 2 of a handoff, delete the keys that have not moved"},
                {"force", NULL, "delete even keys that look live"},
                CLI_RATE_OPTION,
                CLI_JSON_OPTION},
    .run = run,
};
