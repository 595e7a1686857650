#include "rollout/course.h"

#include "cli/figures.h"
#include "live/handoff_base.h"
#include "poolfile/routes.h"
#include "rollout/chores.h"
#include "rollout/deploy.h"
#include "rollout/waiting.h"

#include <stdlib.h>
#include <unistd.h>

static bool names_file(const kt_route_table *routes, const kt_pool_config *file)
{
    for (size_t i = 1; i < routes->count; i++) {
        if (cli_is_same_file(routes->pools[i], file))
            return true;
    }
    return false;
}

/* Every host has the routed files that both pools name. A file goes before any that names it. */
static cli_exit run_deploy_command(const cli_job *job)
{
    const kt_route_table *routes = &job->present->route_table;
    const char **files = cli_need(calloc(routes->count, sizeof *files));
    size_t count = 0;
    for (size_t i = routes->count; i-- > 0;) {
        const kt_pool_config *file = routes->pools[i];
        kt_route_table later = {.pools = routes->pools + i, .count = routes->count - i};
        if (!names_file(&later, file) && !(names_file(&job->source->route_table, file) &&
                                           names_file(&job->target->route_table, file)))
            files[count++] = cli_pool_path(file);
    }
    cli_exit status = cli_deploy(&(cli_deployment){
        job->deploy, files, count, cli_stages[job->stage].number, routes->fingerprint, job->wait});
    free(files);
    return status;
}

static cli_exit deploy(cli_job *job)
{
    if (job->is_deployed)
        return CLI_DONE;
    const cli_stage_facts *facts = &cli_stages[job->stage];
    const char *fingerprint = cli_fingerprint(job->present->route_table.fingerprint);
    if (job->needs_handoff)
        cli_job_say(job, "Step %d%s, fingerprint %s: %s.", facts->number,
                    job->record.back ? " of the way back" : "", fingerprint,
                    facts->meaning[job->record.back]);
    else
        cli_job_say(job, "Deploying the pool file, fingerprint %s.", fingerprint);
    /* After a long pause, this step may be one that the fleet has left behind. */
    cli_exit status = job->depot.kind->check(&job->depot);
    if (status == CLI_DONE && job->deploy != NULL)
        status = run_deploy_command(job);
    job->is_deployed = status == CLI_DONE;
    job->deployed_at = kt_now();
    return status;
}

static cli_exit await_within(cli_job *job, const cli_tolerance *tolerance)
{
    cli_exit status = deploy(job);
    return status == CLI_DONE ? cli_await_followers(job, tolerance) : status;
}

/* Once they have followed, another call only looks for a client that has turned up since. */
static cli_exit await_everyone(cli_job *job)
{
    cli_tolerance tolerance = cli_tolerate_only(job->present);
    return await_within(job, &tolerance);
}

static cli_exit enter(cli_job *job, cli_stage stage)
{
    cli_step step = cli_stages[stage].step;
    cli_step_files files = cli_step_files_of(job->depot.path, step, cli_own_text(job, stage),
                                             cli_other_text(job, stage));
    job->record.switched |= step == CLI_STEP_2;
    cli_exit status = cli_job_save(job);
    if (status == CLI_DONE) {
        /* A write that fails may have been applied. */
        job->is_fresh = false;
        status = job->depot.kind->put_step(&job->depot, &files, &job->record);
    }
    if (status == CLI_DONE) {
        kt_buffer_clear(&job->depot.text);
        job->depot.text = files.text;
        files.text = (kt_buffer){0};
        job->stage = stage;
        job->is_deployed = false;
        status = cli_job_load(job);
    }
    cli_step_files_clear(&files);
    return status;
}

typedef cli_exit task(cli_job *job);

static cli_exit await_trust(cli_job *job)
{
    return cli_await_trust(job, job->stage == CLI_BEFORE);
}

/* Does the tasks up to a NULL, and then takes the step. */
static cli_exit go_on(cli_job *job, task *const *tasks, cli_stage next)
{
    cli_exit status = CLI_DONE;
    for (; *tasks != NULL && status == CLI_DONE; tasks++)
        status = (*tasks)(job);
    return status == CLI_DONE ? enter(job, next) : status;
}

static cli_exit start(cli_job *job)
{
    static task *const tasks[] = {await_everyone,
                                  cli_await_hints,
                                  cli_sweep_ahead,
                                  await_trust,
                                  cli_check_servers,
                                  await_everyone,
                                  NULL};
    return job->needs_handoff ? go_on(job, tasks, CLI_KEEPING) : enter(job, CLI_AFTER);
}

static cli_exit switch_over(cli_job *job)
{
    static task *const tasks[] = {await_everyone, await_trust, await_everyone, NULL};
    return go_on(job, tasks, CLI_MOVING);
}

static cli_exit finish(cli_job *job)
{
    static task *const tasks[] = {await_everyone, cli_await_hints, cli_move_keys, await_everyone,
                                  NULL};
    return go_on(job, tasks, CLI_AFTER);
}

/* Clients are at this step or at step 1, so there is none to wait for. */
static cli_exit stop_moving(cli_job *job)
{
    return enter(job, CLI_KEEPING_AWAY);
}

/* The target alone suits clients at this step and those that never took it, but not one at step 2.
 * If no client ever was, this step need not even be deployed. */
static cli_exit cancel_or_reverse(cli_job *job)
{
    cli_tolerance tolerance = cli_tolerate_only(job->present);
    tolerance.fingerprints[tolerance.count++] = job->target->route_table.fingerprint;
    job->record.switched |= cli_any_client_is_at_step_2(job);
    cli_exit status = job->record.switched ? await_within(job, &tolerance) : CLI_DONE;
    bool has_moved = false;
    if (status == CLI_DONE)
        status = cli_find_moved_keys(job, &has_moved);
    if (status != CLI_DONE)
        return status;
    return has_moved ? switch_over(job) : enter(job, CLI_AFTER);
}

static void remove_side_file(const cli_job *job, kt_span pool)
{
    cli_step_files files = cli_step_files_of(job->depot.path, CLI_STEP_1, pool, pool);
    cli_base_remove(files.side_path);
    unlink(files.side_path);
    cli_step_files_clear(&files);
}

static cli_exit tidy_up(cli_job *job)
{
    cli_exit status = await_everyone(job);
    if (status != CLI_DONE)
        return status;
    if (job->needs_handoff)
        cli_sweep_behind(job);
    remove_side_file(job, cli_source_text(job));
    remove_side_file(job, cli_target_text(job));
    job->record.finished = true;
    status = cli_job_save(job);
    job->record.finished = status == CLI_DONE;
    return status;
}

static task *const next_move[CLI_NO_STAGE] = {
    [CLI_BEFORE] = start,
    [CLI_KEEPING] = switch_over,
    [CLI_MOVING] = finish,
    [CLI_AFTER] = tidy_up,
    [CLI_KEEPING_AWAY] = cancel_or_reverse,
    [CLI_MOVING_AWAY] = stop_moving,
};

cli_exit cli_run_course(cli_job *job)
{
    /* A run that was killed may have written its step and not deployed it. */
    job->is_deployed = job->is_fresh;
    job->deployed_at = kt_now() - KT_MAX(kt_wall_time() - job->depot.changed_at, 0);
    cli_exit status = cli_job_save(job);
    if (status != CLI_DONE)
        return status;
    if (job->is_fresh && !job->record.back)
        cli_base_note_start(job->draft, cli_target_text(job));
    while (status == CLI_DONE && !job->record.finished)
        status = next_move[job->stage](job);
    /* A rollout that never got going must not stand in the way of a corrected draft. */
    if (status != CLI_DONE && job->is_fresh)
        job->depot.kind->save_record(&job->depot, kt_buffer_span(&job->depot.stored));
    return status;
}
