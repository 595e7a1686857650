#include "live/handoff_step.h"

#include "edit/leavers.h"
#include "live/added_replicas.h"
#include "live/advice.h"
#include "live/format.h"
#include "live/handoff_base.h"
#include "live/handoff_checks.h"
#include "live/laggards.h"
#include "live/migration.h"
#include "live/report.h"
#include "poolfile/claim.h"
#include "report/route_changes.h"

#include <stdlib.h>

typedef struct job {
    const cli_call *call;
    const cli_transition *transition;
    const char *path;
    cli_live_options options;
    cli_locked_file file;
    kt_topology *topology;
    kt_topology *operand;
    cli_route_changes changes; /* from the pool in use to the operand's */
    kt_buffer own_bytes;
    kt_buffer other_bytes;
    cli_step_files files; /* those of the next step */
} job;

const char *cli_step_name(cli_step step)
{
    static const char *const names[] = {"not in a handoff", "at step 1 of a handoff",
                                        "at step 2 of a handoff"};
    return names[step];
}

const char *cli_step_choices(cli_step step)
{
    static const char *const choices[] = {
        "To start one, run `ketama handoff start NEW`",
        "To go on, run `ketama handoff switch`. To go back, run `ketama handoff cancel`, or "
        "`ketama handoff reverse` if keys have already moved",
        "To go on, run `ketama migrate --apply` and then `ketama handoff finish`. To go back, run "
        "`ketama handoff rollback`",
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
        return cli_fail(CLI_NEGATIVE, "cannot run `%s` now: %s is %s. %s",
                        work->call->command->name, work->path, cli_step_name(step),
                        cli_step_choices(step));
    if (work->call->operand_count > 0 &&
        (work->operand = cli_load_topology(work->call->operands[0])) == NULL)
        return CLI_BAD_INPUT;
    if (!cli_read_side(&work->own_bytes, own_config(work), work->path) ||
        !cli_read_side(&work->other_bytes, other_config(work), work->path))
        return CLI_BAD_INPUT;
    if (work->operand != NULL &&
        kt_span_equal(kt_buffer_span(&work->own_bytes), kt_buffer_span(&work->other_bytes)))
        return cli_fail(
            CLI_NEGATIVE,
            "%s is the same as %s, so there is nothing to hand off. Edit the draft first",
            work->call->operands[0], work->path);
    if (work->operand != NULL)
        work->changes =
            cli_route_changes_of(&work->topology->route_table, &work->operand->route_table);
    return CLI_DONE;
}

static cli_exit check_servers(const job *work)
{
    const cli_transition *transition = work->transition;
    if (work->operand != NULL)
        return cli_check_start(&work->options, work->topology, work->operand);
    if (transition->holders == NULL)
        return CLI_DONE;
    uint64_t held = 0;
    char *question = cli_format("%s keys", transition->holders);
    cli_exit status = cli_count_held_keys(&work->options, work->topology, question, &held);
    free(question);
    if (status == CLI_DONE && held > 0)
        return cli_fail(CLI_NEGATIVE, "%s %s. %s", transition->holders, cli_keys(held),
                        transition->remedy);
    /* A client outside a handoff could take one for an empty value. */
    if (status == CLI_DONE && transition->from == CLI_STEP_2)
        cli_wait_out_placeholders();
    return status;
}

static cli_exit check_clients(const job *work)
{
    cli_tolerance tolerance = cli_tolerate_only(work->topology);
    if (work->transition->undoes) {
        bool swaps = work->transition->swaps;
        kt_span old = kt_buffer_span(swaps ? &work->other_bytes : &work->own_bytes);
        tolerance.fingerprints[tolerance.count++] = cli_fingerprint_at(CLI_STEADY, old, work->path);
        if (swaps)
            tolerance.fingerprints[tolerance.count++] =
                cli_fingerprint_at(CLI_STEP_1, old, work->path);
    }
    return cli_require_no_laggards(work->call, work->topology, &tolerance);
}

static const char *other_path(const job *work)
{
    return other_config(work)->pool->config.path;
}

static cli_exit check(const job *work)
{
    const cli_transition *transition = work->transition;
    cli_exit status = CLI_DONE;
    if (work->operand != NULL || transition->swaps)
        status = cli_check_edits(other_path(work), kt_buffer_span(&work->other_bytes), work->path,
                                 kt_buffer_span(&work->own_bytes),
                                 work->options.force ? NULL : transition->after_edit);
    if (status == CLI_DONE)
        status = check_clients(work);
    if (status == CLI_DONE && !work->options.force)
        status = check_servers(work);
    if (status != CLI_DONE && transition->from == CLI_STEADY)
        cli_note("nothing was changed: the handoff has not started");
    else if (status != CLI_DONE)
        cli_note("nothing was changed: %s is still %s", work->path,
                 cli_step_name(transition->from));
    return status;
}

static void keep_records(const job *work)
{
    if (work->operand != NULL)
        cli_base_note_start(other_path(work), kt_buffer_span(&work->other_bytes));
    else if (strstr(other_path(work), CLI_SIDE_FILE_INFIX) != NULL)
        cli_base_remove(other_path(work));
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
    if (work->files.side_path != NULL)
        put_path("Deploy ", work->files.side_path);
    put_path(work->files.side_path != NULL ? " and then " : "Deploy ", work->path);
    printf(" to every client.\n"
           "A client that has loaded this step reports the fingerprint %s.\n"
           "When every client has loaded it, ",
           cli_fingerprint(work->files.fingerprint));
    if (work->transition->next != NULL) {
        fputs("run: ", stdout);
        cli_print_next_commands(work->transition->next, cli_value(work->call, "config"), NULL);
    } else {
        put_path("you can delete ", work->path);
        puts(CLI_SIDE_FILE_INFIX "*");
    }
}

static void print_json(const job *work)
{
    json_t *deploy = cli_need(json_array());
    if (work->files.side_path != NULL)
        json_array_append_new(deploy, cli_json_text(kt_span_of(work->files.side_path)));
    json_array_append_new(deploy, cli_json_text(kt_span_of(work->path)));
    cli_print_json(json_pack("{so si so ss? ss}", "file", cli_json_text(kt_span_of(work->path)),
                             "step", (int)work->transition->to, "deploy", deploy, "next",
                             work->transition->next, "fingerprint",
                             cli_fingerprint(work->files.fingerprint)));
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
    work->files = cli_step_files_of(work->path, transition->to, own, other);
    if (!cli_write_step(&work->file, &work->files, true))
        return CLI_BAD_INPUT;
    keep_records(work);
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
    if (work.path == NULL || !cli_take_live_options(call, &work.options))
        return CLI_BAD_INPUT;
    if (!cli_is_unclaimed(work.path))
        return CLI_NEGATIVE;
    cli_exit status = cli_file_lock(&work.file, work.path) ? take_step(&work) : CLI_BAD_INPUT;
    cli_file_unlock(&work.file);
    cli_step_files_clear(&work.files);
    cli_route_changes_clear(&work.changes);
    kt_buffer_clear(&work.own_bytes);
    kt_buffer_clear(&work.other_bytes);
    kt_topology_free(work.operand);
    kt_topology_free(work.topology);
    return status;
}
