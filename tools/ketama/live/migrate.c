#include "live/migrate.h"

#include "live/advice.h"
#include "live/aliases.h"
#include "live/commands.h"
#include "live/fitness.h"
#include "live/laggards.h"
#include "live/migration.h"
#include "live/overlap.h"
#include "live/pending_hints.h"
#include "live/report.h"

#include <stdlib.h>

/* Together they outlast the placeholders that a killed run has left in the way. */
enum { PASS_LIMIT = 12 };
#define PASS_GAP (500 * KT_MILLISECOND)

typedef struct job {
    bool wants_to_apply;
    bool waits;     /* for placeholders */
    bool has_files; /* OLD and NEW were named */

    bool apply;   /* asked for, and not refused */
    bool refused; /* for the audit's objection */
    cli_migration migration;
    cli_audit audit;
    kt_move_tally tally;
    bool drained; /* a whole pass found nothing to move */
    kt_time worked;
    kt_time waited;
} job;

static bool any_server_failed(const job *work)
{
    return cli_inventory_failed(&work->migration.inventory, CLI_ALL_VIEWS);
}

static void move_all(job *work)
{
    cli_migration *migration = &work->migration;
    cli_mover *mover = cli_mover_create(&migration->inventory);
    do {
        if (migration->passes > 1)
            kt_sleep(PASS_GAP);
        cli_deliver_hints(&migration->inventory);
        cli_migration_pass(migration, mover);
    } while (migration->found > 0 && migration->passes < PASS_LIMIT && !any_server_failed(work) &&
             migration->refusal == CLI_DONE);
    work->tally = cli_mover_finish(mover);
}

static void note_slow_servers(const cli_inventory *inventory)
{
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        if ((server->views & CLI_VIEW_BIT(CLI_TO)) != 0 && cli_may_be_full(server))
            cli_note("%s %s, so keys move to it one at a time, which is slow", server->address,
                     server->limits.never_evicts ? "refuses new keys when full (-M)"
                                                 : "has refused keys for lack of memory");
    }
}

static void warn_of_evictions(const cli_inventory *inventory)
{
    for (const cli_server *server = inventory->servers;
         server < inventory->servers + inventory->count; server++) {
        if (server->latest.evictions > server->first.evictions)
            cli_warn("%s is evicting: it dropped %s for lack of memory while this command ran. It "
                     "may need more memory",
                     server->address, cli_keys(server->latest.evictions - server->first.evictions));
    }
}

static void carry_out(job *work)
{
    cli_inventory *inventory = &work->migration.inventory;
    kt_time started = kt_now();
    /* Only a warning: the keys that an earlier run has moved look just like ambiguous ones. */
    cli_overlaps overlaps = cli_overlaps_of(inventory, CLI_FROM, CLI_TO);
    cli_warn_of_overlaps(&overlaps);
    free(overlaps.list);
    cli_inventory_first_poll(inventory);
    bool fit = cli_inventory_check_limits(inventory);
    cli_migration_audit(&work->migration, &work->audit);
    work->refused = work->audit.objection != NULL && !inventory->options.force;
    work->apply = work->wants_to_apply && !work->refused;
    /* A server that is only being left need not hold up the others by being down. */
    if (work->apply && fit && !cli_inventory_failed(inventory, CLI_VIEW_BIT(CLI_TO))) {
        note_slow_servers(inventory);
        move_all(work);
    }
    cli_inventory_poll(inventory, CLI_ALL_VIEWS);
    warn_of_evictions(inventory);
    work->drained = work->migration.found + work->migration.too_large == 0 &&
                    !any_server_failed(work) && work->migration.refusal == CLI_DONE;
    kt_time finished = kt_now();
    work->worked = finished - started;
    if (work->apply && work->drained && work->waits) {
        cli_wait_out_placeholders();
        work->waited = kt_now() - finished;
    }
}

static void print_json(const job *work)
{
    const cli_migration *migration = &work->migration;
    const kt_move_tally *tally = &work->tally;
    json_t *result = json_pack(
        "{sb sb sI sI sI sI sI sI si sf sf}", "applied", work->apply, "complete",
        work->drained && migration->unsendable == 0, "moved", (json_int_t)tally->moved,
        "superseded", (json_int_t)tally->superseded, "deleted", (json_int_t)tally->deleted, "lost",
        (json_int_t)tally->lost, "unsendable", (json_int_t)migration->unsendable, "too_large",
        (json_int_t)migration->too_large, "passes", (int)KT_MAX(migration->passes, 1), "seconds",
        (double)work->worked / KT_SECOND, "waited_seconds", (double)work->waited / KT_SECOND);
    cli_print_servers_json(&migration->inventory, cli_audit_json(&work->audit, result));
}

static void print_next_step(const job *work, const cli_call *call)
{
    const kt_route_table *routes = &work->migration.inventory.views[CLI_TO].topology->route_table;
    size_t at = 0;
    while (at < routes->count && !routes->pools[at]->moves_keys)
        at++;
    fputs("Every key has moved. ", stdout);
    if (at == routes->count) {
        fputs("You can now deploy ", stdout);
        cli_put_text(stdout, kt_span_of(call->operands[1]));
        puts(", or finish the handoff if clients are in one.");
        return;
    }
    bool needs_path = at > 0 || call->operand_count > 0 || cli_flag(call, "config");
    fputs("Next, run: ", stdout);
    cli_print_next_commands("ketama handoff finish",
                            needs_path ? routes->pools[at]->pool->config.path : NULL,
                            cli_value(call, "skip"));
}

static void print_text(const job *work, const cli_call *call)
{
    const kt_move_tally *tally = &work->tally;
    cli_server total = cli_inventory_total(&work->migration.inventory);
    cli_print_servers(&work->migration.inventory, "TO MOVE");
    cli_print_prefixes(&work->audit.prefixes, "TO MOVE");
    if (!work->apply) {
        printf("Would move %s (%s).%s\n", cli_keys(total.keys), cli_size(total.bytes),
               total.keys > 0 && !work->refused ? " Add --apply to do it." : "");
        return;
    }
    printf("Moved %s in %.1f seconds.\n", cli_keys(tally->moved), (double)work->worked / KT_SECOND);
    if (tally->superseded > 0)
        printf("Dropped %s because the new owner already had a newer value.\n",
               cli_keys(tally->superseded));
    if (tally->deleted > 0)
        printf("Dropped %s: surplus replicas, or values that may be stale.\n",
               cli_keys(tally->deleted));
    if (work->waited > 0 && work->migration.unsendable == 0)
        print_next_step(work, call);
}

static cli_exit verdict(const job *work)
{
    const cli_migration *migration = &work->migration;
    cli_exit status = CLI_DONE;
    if (work->tally.lost > 0)
        cli_warn("lost %s that the new owner refused to store. Reads will miss until the "
                 "application stores the values again",
                 cli_keys(work->tally.lost));
    if (migration->unsendable > 0)
        status = cli_fail(CLI_NEGATIVE,
                          "%s cannot move and will miss, because the name is too long: over 250 "
                          "bytes with the new namespace, or over 186 bytes with a space or a "
                          "control character. Such keys do not block `ketama handoff finish`",
                          cli_keys(migration->unsendable));
    if (work->refused && work->wants_to_apply)
        status = cli_fail(CLI_NEGATIVE,
                          "refusing to move keys that are in use, so nothing was moved: %s",
                          work->audit.objection);
    else if (work->refused)
        cli_warn("--apply would be refused: %s", work->audit.objection);
    if (work->refused) {
        cli_audit_advise(&work->audit);
        if (work->has_files)
            cli_note(
                "if clients are at step 2 of a handoff, give their pool file with -c, in place of "
                "OLD and NEW. If clients have stopped, give --idle the seconds since they stopped");
        cli_offer_force(&migration->inventory.options,
                        "moves the keys anyway; whoever uses them will then miss");
    }
    if (migration->too_large > 0)
        status = cli_fail(
            work->apply ? CLI_SERVER_FAILED : CLI_NEGATIVE,
            "%s cannot move, being over the new owner's item size limit (-I). Raise the limit and "
            "run the command again, or delete the keys with `ketama sweep --drain --apply`",
            cli_keys(migration->too_large));
    if (any_server_failed(work))
        return cli_report_failed_servers(&migration->inventory,
                                         work->apply ? "migration incomplete" : "count incomplete");
    if (work->apply && migration->found > 0)
        return cli_fail(CLI_NEGATIVE,
                        "migration incomplete: after %u passes, the old owners still had %s. Some "
                        "client is probably still writing to the old pool. Check with `ketama "
                        "clients` that every client is at step 2, and run the command again",
                        migration->passes, cli_keys(migration->found));
    return status;
}

static void clear(job *work)
{
    cli_audit_clear(&work->audit);
    cli_migration_close(&work->migration);
}

cli_exit cli_migrate(const kt_topology *topology, const cli_live_options *options,
                     cli_permit permit, uint64_t *moved)
{
    job work = {.wants_to_apply = true, .waits = true};
    cli_migration_open(&work.migration, options, (cli_view){topology, CLI_LEAVING_SIDE},
                       (cli_view){topology, CLI_OWN_SIDE});
    work.migration.permit = permit;
    carry_out(&work);
    *moved += work.tally.moved;
    cli_exit status = work.migration.refusal != CLI_DONE ? work.migration.refusal : verdict(&work);
    clear(&work);
    return work.apply && work.drained ? CLI_DONE : status;
}

static cli_exit check_clients(const cli_call *call, const kt_topology *old, const kt_topology *new)
{
    cli_tolerance tolerance = cli_tolerate_only(new);
    tolerance.old = new->route_table.has_handoff ? NULL : old;
    return cli_require_no_laggards(call, new, &tolerance);
}

static cli_exit migrate(const cli_call *call, const cli_live_options *options, cli_view from,
                        cli_view to)
{
    job work = {.wants_to_apply = cli_flag(call, "apply"),
                .waits = !cli_flag(call, "no-wait"),
                .has_files = call->operand_count > 0};
    cli_migration_open(&work.migration, options, from, to);
    cli_exit status = CLI_DONE;
    /* The servers that keys leave come first. */
    if ((work.migration.inventory.servers->views & CLI_VIEW_BIT(CLI_FROM)) == 0)
        status =
            cli_usage_error(call->command,
                            "%s is not at step 2 of a handoff, so there is nothing to migrate. Run "
                            "`ketama handoff switch` first, or give two pool files, OLD and NEW",
                            to.topology->route_table.pools[0]->pool->config.path);
    else if (work.wants_to_apply)
        status = check_clients(call, from.topology, to.topology);
    if (status == CLI_DONE) {
        carry_out(&work);
        if (cli_flag(call, "json"))
            print_json(&work);
        else
            print_text(&work, call);
        status = verdict(&work);
        if (work.wants_to_apply && !work.drained && !work.has_files)
            cli_note("the handoff is still at step 2, and can safely stay there");
    }
    clear(&work);
    return status;
}

static cli_exit run(const cli_call *call)
{
    cli_live_options options;
    bool named = call->operand_count > 0;
    if (named && (call->operand_count != 2 || cli_flag(call, "config")))
        return cli_usage_error(call->command,
                               "give either two pool files, OLD and NEW, or one with -c");
    if (!cli_take_live_options(call, &options))
        return CLI_BAD_INPUT;

    kt_topology *new = cli_load_topology(named ? call->operands[1] : cli_config_path(call));
    kt_topology *old = named && new != NULL ? cli_load_topology(call->operands[0]) : NULL;
    cli_view from = named ? (cli_view){old, CLI_OWN_SIDE} : (cli_view){new, CLI_LEAVING_SIDE};
    if (old != NULL && !new->route_table.pools[0]->moves_keys)
        cli_note("%s is not at step 2 of a handoff. Moving keys is safe only if every client is at "
                 "step 2 of a handoff to that pool, or if no client is writing",
                 call->operands[1]);
    cli_exit status = from.topology != NULL
                          ? migrate(call, &options, from, (cli_view){new, CLI_OWN_SIDE})
                          : CLI_BAD_INPUT;
    kt_topology_free(old);
    kt_topology_free(new);
    return status;
}

const cli_command cli_migrate_command = {
    .name = "migrate",
    .operands = "[OLD NEW]",
    .most_operands = 2,
    .summary = "move the keys whose owner changes",
    .description =
        "Moves each key from its old owner to its new owner, with its value, flags and remaining "
        "TTL. Without --apply it only counts the keys, by server and by prefix.\n"
        "Run it when every client is at step 2 of a handoff (see `ketama handoff start --help`). "
        "It takes both pools from the pool file. You can give two pool files, OLD and NEW, "
        "instead; outside a handoff that is safe only while no client writes.\n"
        "It repeats until a full pass finds nothing to move. It then waits 3.5 seconds, until the "
        "empty placeholder items that moves use have expired. Each server's key list goes through "
        "a temporary file in $TMPDIR, at about 70 bytes a key plus the key itself.\n"
        "You can stop it at any time and run it again. Ctrl-C loses no key. A kill can lose up to "
        "2,000 keys, but leaves nothing stale.\n"
        "It refuses to move anything if a client is behind, if misplaced keys are in use (see "
        "`ketama sweep --help`), or if it would move a key that is in use outside a handoff.\n"
        "With --apply, exit status 0 means that nothing is left to move. It exits with 1 if it "
        "refuses, if keys keep appearing on the old owners, or if a key's name is too long to "
        "move. It exits with 3 if a server fails or refuses a key. Nothing moves while a server of "
        "the new pool is down.",
    .example = "ketama migrate old.conf new.conf\n"
               "ketama migrate --apply --rate 50000",
    .options = {CLI_CONFIG_OPTION,
                {"apply", NULL, "move the keys; without this it only counts them"},
                {"force", NULL, "move the keys even if they are in use or a client is behind"},
                CLI_SKIP_OPTION,
                CLI_IDLE_OPTION,
                CLI_RATE_OPTION,
                {"no-wait", NULL,
                 "skip the final wait of 3.5 seconds; `ketama handoff finish` waits anyway"},
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = run,
};
