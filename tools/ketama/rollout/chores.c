#include "rollout/chores.h"

#include "cli/figures.h"
#include "live/fitness.h"
#include "live/handoff_checks.h"
#include "live/migrate.h"
#include "live/sweep.h"
#include "rollout/losses.h"

typedef cli_exit chore(cli_job *job, void *context);

static cli_exit despite_losses(cli_job *job, chore *work, void *context)
{
    cli_give_up_dead_servers(job);
    cli_exit status = CLI_DONE;
    do {
        status = cli_job_load(job);
        if (status == CLI_DONE)
            status = work(job, context);
    } while (status == CLI_SERVER_FAILED && cli_give_up_dead_servers(job));
    return status;
}

static bool is_unswept(const cli_job *job, const char *address)
{
    return cli_is_listed(address, job->record.unswept.data);
}

static cli_exit sweep(cli_job *job, void *context)
{
    cli_sweep_request request = *(const cli_sweep_request *)context;
    request.topology = job->present;
    request.also = job->stage == CLI_BEFORE  ? job->target
                   : job->stage == CLI_AFTER ? job->source
                                             : NULL;
    request.also_has_just_ended = job->stage == CLI_AFTER;
    request.options = job->options;
    request.unswept = job->record.unswept.data;
    uint64_t deleted = 0;
    cli_exit status = job->depot.kind->check(&job->depot);
    if (status == CLI_DONE)
        status = cli_sweep(&request, &deleted);
    job->swept += deleted;
    if (deleted > 0)
        cli_job_say(job, "Swept away %s.", cli_keys(deleted));
    return status;
}

cli_exit cli_preview_sweep(cli_job *job)
{
    bool is_shown = job->out == stdout;
    if (is_shown)
        cli_job_say(job, "The rollout starts with a sweep, which deletes leftover keys, and any "
                         "keys on a server that is joining.");
    return despite_losses(
        job, sweep, &(cli_sweep_request){.report = is_shown ? CLI_BRIEF_REPORT : CLI_NO_REPORT});
}

cli_exit cli_sweep_ahead(cli_job *job)
{
    return despite_losses(job, sweep, &(cli_sweep_request){.apply = true});
}

void cli_sweep_behind(cli_job *job)
{
    bool is_complete = cli_sweep_ahead(job) == CLI_DONE;
    if (!is_complete)
        cli_warn(
            "the final sweep is incomplete, but the pool has been changed. The leftover keys do no "
            "harm until the next change. Fix the problem above, and run `ketama sweep --apply`");
    const kt_topology *pools[] = {job->source, job->target};
    for (size_t pool = 0; pool < KT_COUNT(pools); pool++) {
        for (uint32_t i = 0; i < pools[pool]->server_count; i++) {
            const char *address = pools[pool]->servers[i]->server->address;
            bool has_keys = cli_is_listed(address, job->options.given_up) ||
                            (!is_complete && !cli_has_server(job->target, address));
            if (has_keys != is_unswept(job, address))
                cli_record_note_server(&job->record, address, has_keys);
        }
    }
}

static cli_exit check_servers(cli_job *job, void *context)
{
    (void)context;
    return cli_check_start(&job->options, job->source, job->target);
}

cli_exit cli_check_servers(cli_job *job)
{
    return job->options.force ? CLI_DONE : despite_losses(job, check_servers, NULL);
}

static cli_exit check_fitness(cli_job *job, void *context)
{
    (void)context;
    return cli_check_handoff(&job->options, (cli_view){job->source, CLI_OWN_SIDE},
                             (cli_view){job->target, CLI_OWN_SIDE});
}

cli_exit cli_preview_checks(cli_job *job)
{
    return job->options.force ? CLI_DONE : despite_losses(job, check_fitness, NULL);
}

/* Whoever has taken the pool over may be moving keys the other way. */
static cli_exit is_still_ours(void *context)
{
    cli_depot *depot = context;
    return depot->kind->check(depot);
}

static cli_exit migrate(cli_job *job, void *context)
{
    return cli_migrate(job->present, &job->options, (cli_permit){is_still_ours, &job->depot},
                       context);
}

cli_exit cli_move_keys(cli_job *job)
{
    uint64_t moved = 0;
    cli_exit status = despite_losses(job, migrate, &moved);
    job->moved += moved;
    if (status == CLI_DONE || moved > 0)
        cli_job_say(job, "Moved %s.", cli_keys(moved));
    return status;
}

static cli_exit count_moved_keys(cli_job *job, void *context)
{
    return cli_count_held_keys(&job->options, job->present, "keys have moved", context);
}

cli_exit cli_find_moved_keys(cli_job *job, bool *any)
{
    uint64_t count = 0;
    cli_exit status = despite_losses(job, count_moved_keys, &count);
    *any = count > 0;
    return job->options.force && count == 0 ? CLI_DONE : status;
}
