#include "rollout/account.h"

#include "cli/figures.h"
#include "live/added_replicas.h"
#include "report/route_changes.h"

static cli_route_changes changes_of(const cli_job *job)
{
    return cli_route_changes_of(&job->source->route_table, &job->target->route_table);
}

static double share_that_moves(const cli_route_changes *changes)
{
    const ketama_change *change = &cli_largest_change(changes)->comparison.diff.change;
    return KT_MIN(change->moved + change->readdressed, 1);
}

static const char *whose_keys(const cli_route_changes *changes)
{
    const cli_route_change *largest = cli_largest_change(changes);
    if (cli_route_change_cell(largest) != NULL)
        return "one cell's";
    bool is_of_all = largest->pair.prefix.length == 0 && kt_pair_has_cells(&largest->pair);
    return changes->count == 1 || is_of_all ? "the" : "one route's";
}

static void tell_changes(const cli_job *job)
{
    cli_route_changes changes = changes_of(job);
    if (job->out == stdout) {
        cli_print_route_changes(&changes, CLI_CHANGED_SERVERS);
        putchar('\n');
    } else {
        cli_job_say(job, "%s of %s keys move.", cli_percent(share_that_moves(&changes)),
                    whose_keys(&changes));
    }
    cli_route_changes_clear(&changes);
    cli_warn_of_added_replicas(&job->source->route_table, &job->target->route_table);
}

static void tell_channel(const cli_job *job)
{
    const cli_depot *depot = &job->depot;
    const char *what = job->needs_handoff ? "Each step" : "The file";
    const char *command = job->deploy != NULL ? ", and then the deploy command will run" : "";
    if (depot->etcd != NULL)
        cli_job_say(job, "%s will be published in etcd as the pool %s%s.", what,
                    cli_etcd_pool(depot->etcd), command);
    else
        cli_job_say(job, "%s will be written to %s%s.", what, depot->path, command);
}

void cli_tell_plan(const cli_job *job)
{
    if (job->record.back)
        cli_job_say(job, "Going back to the pool as it was before the rollout.");
    else if (!job->is_fresh)
        cli_job_say(job, "Resuming an unfinished change.");
    if (job->needs_handoff)
        tell_changes(job);
    else
        cli_job_say(job, "No key moves, so no handoff is needed.");
    tell_channel(job);
}

static json_t *leavers_json(const cli_job *job)
{
    json_t *leavers = cli_need(json_array());
    for (uint32_t i = 0; job->has_work && job->record.finished && i < job->source->server_count;
         i++) {
        const char *address = job->source->servers[i]->server->address;
        if (!cli_has_server(job->target, address))
            json_array_append_new(leavers, cli_json_text(kt_span_of(address)));
    }
    return leavers;
}

static void tell_end(const cli_job *job)
{
    cli_job_say(job, job->record.back ? "Rolled back." : "Rolled out.");
    json_t *leavers = leavers_json(job);
    for (size_t i = 0; i < json_array_size(leavers); i++)
        cli_job_say(job, "%s has left the pool. You can stop it, unless something else uses it.",
                    json_string_value(json_array_get(leavers, i)));
    json_decref(leavers);
    for (uint32_t i = 0; i < job->target->server_count; i++) {
        const char *address = job->target->servers[i]->server->address;
        if (cli_is_listed(address, job->options.given_up))
            cli_warn(
                "%s did not answer, but is still in the pool. Start an empty memcached at that "
                "address, or remove the server with another rollout",
                address);
    }
}

static void tell_stop(const cli_job *job, cli_exit status)
{
    if (job->is_fresh) {
        cli_note("the %s has not begun, and clients still use the same pool file",
                 job->record.back ? "rollback" : "rollout");
        return;
    }
    cli_note("stopped at step %d%s. The pool is safe, and can stay at this step. Fix the problem, "
             "and run the same command again to go on%s",
             cli_stages[job->stage].number, job->record.back ? " of the way back" : "",
             job->record.back || job->unattended ? "" : ", or add --rollback to go back");
    if (status == CLI_SERVER_FAILED && job->stage != CLI_BEFORE && !job->unattended)
        cli_note("if a server is dead for good, start an empty memcached at its address, or add "
                 "--give-up ADDRESS to go on without it");
}

void cli_tell_outcome(const cli_job *job, cli_exit status)
{
    if (status == CLI_DONE)
        tell_end(job);
    else
        tell_stop(job, status);
}

static json_t *words_json(kt_span rest)
{
    json_t *words = cli_need(json_array());
    for (kt_span word; (word = kt_span_next_word(&rest)).length > 0;)
        json_array_append_new(words, cli_json_text(word));
    return words;
}

json_t *cli_outcome_json(const cli_job *job)
{
    double share = 0;
    if (job->has_work) {
        cli_route_changes changes = changes_of(job);
        share = share_that_moves(&changes);
        cli_route_changes_clear(&changes);
    }
    bool is_complete = !job->has_work || job->record.finished;
    return json_pack(
        "{so sb sb sb si ss sf sI sI sO so so}", "file", cli_json_text(kt_span_of(job->depot.path)),
        "complete", is_complete, "rollback", job->has_work ? job->record.back : job->rolls_back,
        "handoff", job->needs_handoff, "step",
        cli_stages[is_complete ? CLI_AFTER : job->stage].number, "fingerprint",
        cli_fingerprint(job->present->route_table.fingerprint), "share", share, "swept",
        (json_int_t)job->swept, "moved", (json_int_t)job->moved, "behind", job->holdups, "given_up",
        words_json(kt_buffer_span(&job->given_up)), "left", leavers_json(job));
}
