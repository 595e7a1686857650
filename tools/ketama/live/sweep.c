#include "live/sweep.h"

#include "census/census.h"
#include "live/advice.h"
#include "live/aliases.h"
#include "live/audit.h"
#include "live/commands.h"
#include "live/floors.h"
#include "live/mover.h"
#include "live/overlap.h"
#include "live/pending_hints.h"
#include "live/progress.h"
#include "live/report.h"

#include <stdlib.h>

enum { OWN, HANDOFF, ALSO }; /* the views */

typedef struct job {
    const cli_sweep_request *request;
    cli_inventory inventory;
    cli_server *server;
    cli_progress progress;
    cli_audit audit;
    cli_overlaps overlaps;
    const cli_overlap *ambiguity; /* that makes a live key look like the --also pool's */
    cli_mover *mover;
    uint64_t unmoved;
    uint64_t distrusted;
    uint64_t unsendable;
    uint64_t deleted;
    uint64_t spared; /* they came into use after the audit */
} job;

typedef struct fate {
    cli_assessment found;
    bool unmoved;    /* at its old owner, in step 2 */
    bool distrusted; /* at a replica, but it may be stale */
    bool unsendable; /* it should go, but no command can name it */
} fate;

static bool is_being_left(const job *work, const cli_placement *other)
{
    cli_view leaving = {work->inventory.views[HANDOFF].topology, CLI_LEAVING_SIDE};
    return other->role != CLI_FOREIGN && cli_view_pool(leaving, other->key) != NULL;
}

static cli_assessment examine_placement(const job *work, const cli_server *server,
                                        const cli_placement placements[CLI_VIEW_LIMIT])
{
    const cli_placement *own = &placements[OWN];
    const cli_placement *other = &placements[HANDOFF];
    if (own->role == CLI_REPLICA || other->role == CLI_REPLICA)
        return (cli_assessment){.evidence = own->role == CLI_REPLICA ? *own : *other};
    bool is_unswept = cli_is_listed(server->address, work->request->unswept);
    /* Even at a fallback: the change of pool makes, or has made, this copy a stale one. */
    if (placements[ALSO].role == CLI_REPLICA)
        return (cli_assessment){.misplaced = true, .explained = true, .expected = is_unswept};
    if (own->role == CLI_FALLBACK || other->role == CLI_FALLBACK)
        return (cli_assessment){.misplaced = false};
    /* A copy that failover made. Most of another application's keys are in neither place. */
    if (placements[ALSO].role == CLI_FALLBACK && (is_unswept || work->request->also_has_just_ended))
        return (cli_assessment){.misplaced = true, .explained = true, .expected = true};
    if (own->role == CLI_STRAY || is_being_left(work, other))
        return (cli_assessment){.misplaced = true,
                                .evidence = own->role == CLI_STRAY ? *own : *other};
    /* A server that has yet to join says nothing about the file. */
    return (cli_assessment){.misplaced =
                                other->role != CLI_FOREIGN || placements[ALSO].role != CLI_FOREIGN};
}

static fate fate_of(const job *work, const cli_server *server, const kt_dump_item *item)
{
    cli_placement placements[CLI_VIEW_LIMIT];
    cli_inventory_classify(&work->inventory, server, item->name, placements);
    const cli_placement *keeper =
        &placements[placements[OWN].role >= placements[HANDOFF].role ? OWN : HANDOFF];
    fate result = {.found = examine_placement(work, server, placements)};
    cli_assessment *found = &result.found;
    result.unmoved = keeper == &placements[HANDOFF] && keeper->role == CLI_REPLICA &&
                     is_being_left(work, keeper);
    bool unwanted = found->misplaced || (result.unmoved && work->request->drain);
    result.distrusted =
        !unwanted && keeper->role != CLI_FOREIGN && cli_is_distrusted(server, item, keeper);
    result.unsendable = (unwanted || result.distrusted) && !kt_key_is_sendable(item->name);
    found->taken = (unwanted || result.distrusted) && !result.unsendable;
    found->misplaced &= !result.unsendable;
    found->namespace_length = cli_namespace_length(placements, item->name);
    return result;
}

static cli_assessment examine(void *context, const cli_server *server, const kt_dump_item *item)
{
    return fate_of(context, server, item).found;
}

static cli_assessment count(void *context, const cli_server *server, const kt_dump_item *item)
{
    job *work = context;
    fate result = fate_of(work, server, item);
    work->unmoved += result.unmoved;
    work->distrusted += result.distrusted;
    work->unsendable += result.unsendable;
    if (result.found.taken && work->ambiguity == NULL)
        work->ambiguity = cli_overlap_of_name(&work->overlaps, item->name);
    return result.found;
}

static void audit(job *work)
{
    cli_inventory *inventory = &work->inventory;
    cli_inventory_first_poll(inventory);
    cli_inventory_read_floors(inventory, CLI_ALL_VIEWS);
    work->overlaps = cli_overlaps_of(inventory, OWN, ALSO);
    cli_audit_run(&work->audit);
    if (work->ambiguity != NULL) {
        free(work->audit.objection);
        work->audit.objection = cli_overlap_objection(work->ambiguity);
    }
    free(work->overlaps.list);
}

static bool delete_if_taken(void *context, const kt_dump_item *item)
{
    job *work = context;
    cli_progress_step(&work->progress);
    cli_assessment found = fate_of(work, work->server, item).found;
    bool spared = found.misplaced && !work->inventory.options.force &&
                  cli_audit_came_into_use(&work->audit, work->server, item, &found);
    work->spared += spared;
    if (found.taken && !spared)
        cli_mover_delete(work->mover, item, work->server->memberships->target);
    else
        cli_mover_skip(work->mover);
    return work->server->error == NULL;
}

static void delete_all(job *work)
{
    cli_inventory *inventory = &work->inventory;
    work->mover = cli_mover_create(inventory);
    work->progress =
        cli_progress_begin(&inventory->options, "deleting", cli_inventory_total(inventory).scanned);
    for (work->server = inventory->servers; work->server < inventory->servers + inventory->count;
         work->server++) {
        if (work->server->keys > 0)
            cli_dump_scan(work->server, delete_if_taken, work);
        else
            work->progress.done += work->server->scanned;
        cli_mover_drain(work->mover);
        cli_progress_erase(&work->progress);
        cli_server_mark_swept(work->server);
    }
    work->deleted = cli_mover_finish(work->mover).deleted;
}

static void report(const job *work, cli_report_style style, bool applied, bool refused)
{
    cli_server total = cli_inventory_total(&work->inventory);
    if (style == CLI_JSON_REPORT) {
        bool complete = (applied || total.keys == 0) && work->unsendable + work->spared == 0 &&
                        !cli_inventory_failed(&work->inventory, CLI_ALL_VIEWS);
        json_t *result =
            json_pack("{sb sb sI sI sI sI sI}", "applied", applied, "complete", complete, "deleted",
                      (json_int_t)work->deleted, "spared", (json_int_t)work->spared, "unmoved",
                      (json_int_t)work->unmoved, "distrusted", (json_int_t)work->distrusted,
                      "unsendable", (json_int_t)work->unsendable);
        cli_print_servers_json(&work->inventory, cli_audit_json(&work->audit, result));
        return;
    }
    if (style == CLI_TEXT_REPORT)
        cli_print_servers(&work->inventory, "TO DELETE");
    cli_print_prefixes(&work->audit.prefixes, "TO DELETE");
    if (applied)
        printf("Deleted %s.\n", cli_keys(work->deleted));
    else
        printf("Found %s (%s) to delete.%s\n", cli_keys(total.keys), cli_size(total.bytes),
               total.keys > 0 && !refused && style == CLI_TEXT_REPORT ? " Add --apply to do it."
                                                                      : "");
}

static void advise(const job *work)
{
    cli_audit_advise(&work->audit);
    if (work->inventory.options.in_rollout)
        cli_note("if the keys are your own, left by a recent change that had no handoff, give "
                 "--idle the seconds since that change");
    else
        cli_note("if the pool has just changed, name the previous pool file with --also FILE, and "
                 "give --idle the seconds since the change");
}

static cli_exit verdict(const job *work, bool refused)
{
    cli_exit status = CLI_DONE;
    if (work->unmoved > 0 && !work->request->drain)
        cli_note("kept %s that the handoff has not moved yet. Run `ketama migrate --apply` to move "
                 "such keys, or add --drain to delete them",
                 cli_keys(work->unmoved));
    if (work->distrusted > 0)
        cli_note("the count includes %s that may be stale, because a server missed more writes "
                 "than a client could keep hints for",
                 cli_keys(work->distrusted));
    if (refused) {
        status = cli_fail(CLI_NEGATIVE,
                          "refusing to delete keys that may be in use, so nothing was deleted: %s",
                          work->audit.objection);
        if (work->ambiguity != NULL)
            cli_note(
                "choose a namespace that is not a prefix of the other, and does not start with it");
        else
            advise(work);
        cli_offer_force(&work->inventory.options,
                        "deletes the keys anyway; whoever uses them will then miss");
    }
    if (work->spared > 0)
        status = cli_fail(CLI_NEGATIVE,
                          "sweep incomplete: kept %s that came into use during the sweep. Check "
                          "that every client has the current pool file, and run the command again",
                          cli_keys(work->spared));
    if (work->unsendable > 0)
        status = cli_fail(CLI_NEGATIVE,
                          "sweep incomplete: %s cannot be deleted, because the name is over 186 "
                          "bytes and has a space or a control character. Delete such keys with a "
                          "binary-protocol client, or let them expire",
                          cli_keys(work->unsendable));
    if (cli_inventory_failed(&work->inventory, CLI_ALL_VIEWS))
        status = cli_report_failed_servers(&work->inventory, "sweep incomplete");
    return status;
}

/* A sweep finds a distrusted server by its floor, which a client writes only once it has reached
 * that server again. An earlier sweep deletes nothing, and would look like a success. */
static void warn_if_too_early(const job *work)
{
    const kt_topology *topology = work->request->topology;
    if (!topology->route_table.keeps_hints || work->distrusted > 0)
        return;
    cli_clients clients = cli_take_census(topology, NULL);
    for (const cli_client *client = clients.list; client < clients.list + clients.count; client++) {
        if (client->distrusts) {
            cli_warn("a client on %s distrusts a server, but this sweep found no values that may "
                     "be stale. The client may not have reached that server again yet. Repeat the "
                     "sweep until `ketama clients` no longer shows \"distrusts a server\"",
                     client->host);
            break;
        }
    }
    cli_clients_clear(&clients);
}

cli_exit cli_sweep(const cli_sweep_request *request, uint64_t *deleted)
{
    job work = {.request = request,
                .inventory.views = {[OWN] = {request->topology, CLI_OWN_SIDE},
                                    [HANDOFF] = {request->topology, CLI_OTHER_SIDE},
                                    [ALSO] = {request->also, CLI_OWN_SIDE}},
                .inventory.options = request->options,
                .audit = {.inventory = &work.inventory,
                          .views = CLI_ALL_VIEWS,
                          .outsiders = CLI_VIEW_BIT(ALSO),
                          .examine = examine,
                          .count = count,
                          .context = &work}};
    cli_inventory_gather(&work.inventory);
    if (request->apply)
        cli_deliver_hints(&work.inventory);
    audit(&work);
    bool refused = work.audit.objection != NULL && !request->options.force;
    bool applied = request->apply && !refused;
    if (applied)
        delete_all(&work);
    if (request->report != CLI_NO_REPORT)
        report(&work, request->report, applied, refused);
    if (deleted != NULL)
        *deleted += work.deleted;
    cli_exit status = verdict(&work, refused);
    if (status == CLI_DONE && !request->options.in_rollout)
        warn_if_too_early(&work);
    cli_audit_clear(&work.audit);
    cli_inventory_clear(&work.inventory);
    return status;
}

static cli_exit run(const cli_call *call)
{
    kt_topology *topology = cli_load_topology(cli_config_path(call));
    if (topology == NULL)
        return CLI_BAD_INPUT;
    kt_topology *also = cli_load_topology(cli_value(call, "also"));
    cli_sweep_request request = {.topology = topology,
                                 .also = also,
                                 .apply = cli_flag(call, "apply"),
                                 .drain = cli_flag(call, "drain"),
                                 .report =
                                     cli_flag(call, "json") ? CLI_JSON_REPORT : CLI_TEXT_REPORT};
    bool ready =
        (also != NULL || !cli_flag(call, "also")) && cli_take_live_options(call, &request.options);
    cli_exit status = ready ? cli_sweep(&request, NULL) : CLI_BAD_INPUT;
    kt_topology_free(also);
    kt_topology_free(topology);
    return status;
}

const cli_command cli_sweep_command = {
    .name = "sweep",
    .operands = "",
    .summary = "delete keys from servers that do not own them",
    .description =
        "Finds misplaced keys: those on a server that does not own them. With --apply it deletes "
        "them. Clients do not update such leftovers, so a later change of pool could bring them "
        "back as stale values. Use the pool file that the clients have now.\n"
        "It keeps replicas, the copies that failover made, both pools' copies during a handoff, "
        "and keys outside the namespace. If a server missed more writes than a client could keep "
        "hints for, it also deletes that server's values that may be stale.\n"
        "Misplaced keys that are in use mean that the pool file is wrong, or that another "
        "application shares the servers. So it deletes nothing if a misplaced key was read within "
        "--idle, if one is used during the second that it watches, or if recent writes are "
        "misplaced in a pattern that suggests a wrong file. It cannot detect every key in use, so "
        "read its list of prefixes before you add --apply.\n"
        "It exits with 1 if it refuses, or had to leave a misplaced key. It exits with 3 if a "
        "server failed; it still sweeps the others.",
    .example = "ketama sweep\n"
               "ketama sweep --also new.conf --apply",
    .options = {CLI_CONFIG_OPTION,
                {"apply", NULL, "delete the keys; without this it only counts them"},
                {"also", "FILE",
                 "also sweep the servers and the namespace of FILE: the draft before a change, or "
                 "the previous pool file after one"},
                {"drain", NULL,
                 "at step 2 of a handoff, also delete the keys that have not moved yet"},
                {"force", NULL, "delete misplaced keys even if they are in use"},
                CLI_SKIP_OPTION,
                CLI_IDLE_OPTION,
                CLI_RATE_OPTION,
                CLI_JSON_OPTION},
    .run = run,
};
