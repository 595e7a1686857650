#include "live/handoff_step.h"

#include "edit/leavers.h"
#include "live/added_replicas.h"
#include "live/aliases.h"
#include "live/fitness.h"
#include "live/floors.h"
#include "live/handoff_base.h"
#include "live/migration.h"
#include "live/overlap.h"
#include "live/report.h"
#include "report/route_changes.h"

#include <stdlib.h>

typedef struct job {
    const cli_call *call;
    const cli_transition *transition;
    const char *path;
    cli_locked_file file;
    kt_topology *topology;
    kt_topology *operand;
    cli_route_changes changes; /* from the pool in use to the operand's */
    kt_buffer own_bytes;
    kt_buffer other_bytes;
    char *side_file;
} job;

const char *cli_step_name(cli_step step)
{
    static const char *const names[] = {"in no handoff", "at step 1", "at step 2"};
    return names[step];
}

const char *cli_step_choices(cli_step step)
{
    static const char *const choices[] = {
        "`ketama handoff start NEW` begins one",
        "`ketama handoff switch` goes on; `ketama handoff cancel` or, once keys have moved, "
        "`ketama handoff reverse` goes back",
        "`ketama migrate --apply` and then `ketama handoff finish` go on; `ketama handoff "
        "rollback` goes back",
    };
    return choices[step];
}

static const kt_pool_config *own_config(const job *work)
{
    return work->topology->route_table.pools[0];
}

static const kt_pool_config *other_config(const job *work)
{
    return work->operand != NULL ? work->operand->route_table.pools[0] : own_config(work)->handoff;
}

static cli_exit load(job *work)
{
    if ((work->topology = cli_load_topology(work->path)) == NULL)
        return CLI_BAD_INPUT;
    cli_step step = cli_step_of(&work->topology->route_table);
    if (step != work->transition->from)
        return cli_fail(CLI_NEGATIVE, "%s is %s: %s", work->path, cli_step_name(step),
                        cli_step_choices(step));
    if (work->call->operand_count > 0 &&
        (work->operand = cli_load_topology(work->call->operands[0])) == NULL)
        return CLI_BAD_INPUT;
    if (!cli_read_side(&work->own_bytes, own_config(work), work->path) ||
        !cli_read_side(&work->other_bytes, other_config(work), work->path))
        return CLI_BAD_INPUT;
    if (work->operand != NULL && work->own_bytes.length == work->other_bytes.length &&
        memcmp(work->own_bytes.data, work->other_bytes.data, work->own_bytes.length) == 0)
        return cli_fail(CLI_NEGATIVE, "%s says what %s does, so there is nothing to hand off",
                        work->call->operands[0], work->path);
    if (work->operand != NULL)
        work->changes =
            cli_route_changes_of(&work->topology->route_table, &work->operand->route_table);
    return CLI_DONE;
}

static cli_exit check_namespaces(cli_inventory *inventory, size_t in_use, size_t new)
{
    cli_overlaps overlaps = cli_overlaps_of(inventory, in_use, new);
    const cli_overlap *found = cli_overlap_search(&overlaps, inventory, in_use);
    cli_exit status = CLI_DONE;
    if (found != NULL) {
        char *objection = cli_overlap_objection(found);
        status = cli_fail(CLI_NEGATIVE, "%s; choose another namespace, or delete them", objection);
        free(objection);
    } else {
        cli_warn_of_overlaps(&overlaps);
    }
    free(overlaps.list);
    return status;
}

/* The inventory is that of a migration back from the new pool. */
static cli_exit check_pool_in_use(cli_inventory *inventory)
{
    uint64_t distrusted = cli_count_distrusted(inventory, CLI_TO);
    if (distrusted > 0)
        return cli_fail(
            CLI_NEGATIVE,
            "the pool holds values that may be stale since a client's hints overflowed (%s), and "
            "a move would make them look new; `ketama sweep --apply` deletes them",
            cli_keys(distrusted));
    return check_namespaces(inventory, CLI_TO, CLI_FROM);
}

static cli_exit check_other_pool(const job *work)
{
    const cli_transition *transition = work->transition;
    cli_view other = work->operand != NULL ? (cli_view){work->operand, CLI_OWN_SIDE}
                                           : (cli_view){work->topology, CLI_OTHER_SIDE};
    cli_migration migration;
    cli_migration_open(&migration, work->call, other, (cli_view){work->topology, CLI_OWN_SIDE});
    cli_inventory_first_poll(&migration.inventory);
    cli_exit status = work->operand != NULL ? check_pool_in_use(&migration.inventory) : CLI_DONE;
    if (status == CLI_DONE)
        cli_migration_pass(&migration, NULL);
    bool failed = cli_inventory_failed(&migration.inventory, CLI_ALL_VIEWS);
    uint64_t found = migration.found;
    cli_migration_close(&migration);
    if (status != CLI_DONE)
        return status;
    if (failed)
        return cli_fail(CLI_SERVER_FAILED,
                        "cannot tell whether %s; --force goes on without knowing",
                        transition->held_keys);
    if (found > 0)
        return cli_fail(CLI_NEGATIVE, "%s (%s); %s", transition->held_keys, cli_keys(found),
                        transition->remedy);
    /* A client outside a handoff could take one for an empty value. */
    if (transition->from == CLI_STEP_2)
        cli_outwait_placeholders();
    return CLI_DONE;
}

static const char *other_path(const job *work)
{
    return other_config(work)->pool->config.path;
}

static cli_exit check_edits(const job *work)
{
    const char *remedy = work->transition->after_edit;
    cli_loss loss = cli_base_name_losses(other_path(work), kt_buffer_span(&work->other_bytes),
                                         work->path, kt_buffer_span(&work->own_bytes));
    if (loss != CLI_LOST || remedy == NULL || cli_flag(work->call, "force"))
        return CLI_DONE;
    return cli_fail(CLI_NEGATIVE, "%s has edits that %s would undo; %s", work->path,
                    other_path(work), remedy);
}

static cli_exit check(const job *work)
{
    const cli_transition *transition = work->transition;
    cli_exit status = work->operand != NULL || transition->swaps ? check_edits(work) : CLI_DONE;
    if (status != CLI_DONE || transition->held_keys == NULL || cli_flag(work->call, "force"))
        return status;
    if (work->operand != NULL)
        status = cli_check_handoff(work->call, (cli_view){work->topology, CLI_OWN_SIDE},
                                   (cli_view){work->operand, CLI_OWN_SIDE});
    return status == CLI_DONE ? check_other_pool(work) : status;
}

/* `own` is what the pool file now says. */
static void keep_records(const job *work, kt_span own)
{
    if (work->operand != NULL)
        cli_base_note_start(other_path(work), kt_buffer_span(&work->other_bytes));
    else if (strstr(other_path(work), CLI_SIDE_FILE_INFIX) != NULL)
        cli_base_remove(other_path(work));
    if (work->side_file != NULL)
        cli_base_record(work->side_file, own, &work->file);
}

static void put_path(const char *before, const char *path)
{
    fputs(before, stdout);
    cli_put_text(stdout, kt_span_of(path));
}

static void print_text(const job *work)
{
    if (work->operand != NULL) {
        cli_print_route_changes(&work->changes, CLI_CHANGED_SERVERS);
        putchar('\n');
    }
    puts(work->transition->outcome);
    if (work->side_file != NULL)
        put_path("Deploy ", work->side_file);
    put_path(work->side_file != NULL ? " and then " : "Deploy ", work->path);
    fputs(" to every client.\nOnce all have loaded it, ", stdout);
    if (work->transition->next != NULL) {
        printf("run: %s\n", work->transition->next);
    } else {
        put_path("", work->path);
        puts(CLI_SIDE_FILE_INFIX "* can be deleted.");
    }
}

static void print_json(const job *work)
{
    json_t *deploy = cli_need(json_array());
    if (work->side_file != NULL)
        json_array_append_new(deploy, cli_json_text(kt_span_of(work->side_file)));
    json_array_append_new(deploy, cli_json_text(kt_span_of(work->path)));
    cli_print_json(json_pack("{so si so ss?}", "file", cli_json_text(kt_span_of(work->path)),
                             "step", (int)work->transition->to, "deploy", deploy, "next",
                             work->transition->next));
}

static cli_exit take_step(job *work)
{
    const cli_transition *transition = work->transition;
    cli_exit status = load(work);
    if (status == CLI_DONE)
        status = check(work);
    if (status != CLI_DONE)
        return status;
    kt_span own = kt_buffer_span(transition->swaps ? &work->other_bytes : &work->own_bytes);
    kt_span other = kt_buffer_span(transition->swaps ? &work->own_bytes : &work->other_bytes);
    if (!cli_write_step(&work->file, transition->to, own, other, &work->side_file))
        return CLI_BAD_INPUT;
    keep_records(work, own);
    (cli_flag(work->call, "json") ? print_json : print_text)(work);
    if (work->operand != NULL)
        cli_warn_of_added_replicas(&work->topology->route_table, &work->operand->route_table);
    if (transition->to == CLI_STEADY)
        cli_warn_of_leavers(&work->topology->route_table);
    return CLI_DONE;
}

cli_exit cli_take_step(const cli_call *call, const cli_transition *transition)
{
    job work = {.call = call, .transition = transition, .path = cli_config_path(call)};
    if (work.path == NULL)
        return CLI_BAD_INPUT;
    cli_exit status = cli_file_lock(&work.file, work.path) ? take_step(&work) : CLI_BAD_INPUT;
    cli_file_unlock(&work.file);
    free(work.side_file);
    cli_route_changes_clear(&work.changes);
    kt_buffer_clear(&work.own_bytes);
    kt_buffer_clear(&work.other_bytes);
    kt_topology_free(work.operand);
    kt_topology_free(work.topology);
    return status;
}
