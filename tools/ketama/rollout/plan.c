#include "rollout/plan.h"

#include "live/handoff_checks.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "rollout/losses.h"
#include "route/route_pairs.h"

/* The fleet's pool file, taken apart. */
typedef struct sides {
    cli_step step;
    kt_buffer own;
    kt_buffer other; /* empty outside a handoff */
} sides;

static cli_exit read_sides(cli_job *job, sides *now)
{
    kt_span text = kt_buffer_span(&job->depot.text);
    if ((job->present = cli_topology_of(job, text)) == NULL)
        return CLI_BAD_INPUT;
    const kt_route_table *routes = &job->present->route_table;
    now->step = cli_step_of(routes);
    now->own = cli_without_handoff(text);
    if (now->step == CLI_STEADY && routes->has_handoff)
        return cli_fail(
            CLI_NEGATIVE,
            "%s routes to a pool file that is in a handoff. Finish or cancel that handoff first",
            job->depot.path);
    bool read = now->step == CLI_STEADY ||
                cli_read_side(&now->other, routes->pools[0]->handoff, job->depot.path);
    return read ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit read_draft(cli_job *job)
{
    kt_route_table routes;
    bool read = cli_load_route_table(&routes, job->draft) &&
                cli_read_side(&job->draft_text, routes.pools[0], job->depot.path);
    kt_route_table_clear(&routes);
    return read ? CLI_DONE : CLI_BAD_INPUT;
}

static cli_exit read_record(cli_job *job)
{
    const cli_depot *depot = &job->depot;
    const char *fault = depot->stored.length > 0
                            ? cli_record_decode(&job->record, kt_buffer_span(&depot->stored))
                            : NULL;
    if (fault != NULL)
        return cli_fail(CLI_BAD_INPUT,
                        "cannot read the rollout's record %s, because %s. If you remove it, a "
                        "rollout can still go on from the step that the pool file is at",
                        depot->record_name, fault);
    return CLI_DONE;
}

static cli_stage stage_of(const cli_job *job, const sides *now)
{
    for (cli_stage stage = 0; cli_record_exists(&job->record) && stage < CLI_NO_STAGE; stage++) {
        if (cli_stages[stage].step == now->step &&
            cli_is_same_text(kt_buffer_span(&now->own), cli_own_text(job, stage)) &&
            (now->step == CLI_STEADY ||
             cli_is_same_text(kt_buffer_span(&now->other), cli_other_text(job, stage))))
            return stage;
    }
    return CLI_NO_STAGE;
}

static bool draft_is(const cli_job *job, kt_span text)
{
    return job->draft != NULL && cli_is_same_text(kt_buffer_span(&job->draft_text), text);
}

static cli_exit begin_record(cli_job *job, kt_span old, kt_span new)
{
    if (job->record.deploys && job->deploy == NULL)
        cli_warn("the last rollout had --deploy, and this one has none. Make sure that the hosts "
                 "get the files some other way");
    cli_record_begin(&job->record, old, new);
    return job->depot.kind->gather(&job->depot, &job->record, true);
}

static cli_exit begin(cli_job *job, const sides *now)
{
    kt_span own = kt_buffer_span(&now->own);
    kt_span draft = kt_buffer_span(&job->draft_text);
    if (draft_is(job, own))
        return CLI_DONE;
    job->has_work = job->is_fresh = true;
    cli_exit status = cli_check_edits(job->draft, draft, job->depot.path, own,
                                      job->options.force ? NULL : CLI_EDIT_THE_DRAFT_TOO);
    if (status == CLI_DONE && !cli_may_write(draft, job->depot.path))
        status = CLI_BAD_INPUT;
    return status == CLI_DONE ? begin_record(job, own, draft) : status;
}

/* Nothing tells whether clients have been at step 2 already. */
static cli_exit take_over(cli_job *job, const sides *now)
{
    kt_span own = kt_buffer_span(&now->own);
    kt_span other = kt_buffer_span(&now->other);
    bool at_step_1 = now->step == CLI_STEP_1;
    if (job->unattended && !draft_is(job, at_step_1 ? other : own))
        return cli_fail(
            CLI_NEGATIVE,
            "%s is in a handoff that was started by hand. Run `ketama rollout` to finish it",
            job->depot.path);
    cli_exit status = begin_record(job, at_step_1 ? own : other, at_step_1 ? other : own);
    job->record.switched = true;
    bool may_refuse = at_step_1 && !job->rolls_back && !job->options.force;
    const char *side = cli_pool_path(job->present->route_table.pools[0]->handoff);
    if (status == CLI_DONE)
        status = cli_check_edits(side, other, job->depot.path, own,
                                 may_refuse ? "To go on without those edits, run `ketama rollout "
                                              "--force`, and make them again afterwards"
                                            : NULL);
    return status;
}

/* With nobody to ask, a rollout that is no longer wanted goes on to its end, unless it has yet to
 * begin or a server that was to join has died. */
static cli_exit choose_end(cli_job *job, const sides *now)
{
    if ((job->wanted = cli_topology_of(job, kt_buffer_span(&job->draft_text))) == NULL)
        return CLI_BAD_INPUT;
    if (job->record.back)
        return CLI_DONE;
    cli_stage stage = stage_of(job, now);
    cli_exit status = cli_job_load(job);
    job->record.back = stage == CLI_BEFORE ||
                       (stage != CLI_AFTER && status == CLI_DONE && cli_has_dead_joiner(job));
    return status;
}

static cli_exit choose_direction(cli_job *job, const sides *now)
{
    cli_record *record = &job->record;
    bool is_new = draft_is(job, cli_record_pool(record, CLI_NEW_POOL));
    bool goes_back = record->back || job->rolls_back;
    bool is_way_back = goes_back && draft_is(job, cli_record_pool(record, CLI_OLD_POOL));
    if (job->unattended)
        return job->draft == NULL || draft_is(job, cli_target_text(job)) ? CLI_DONE
                                                                         : choose_end(job, now);
    if (job->draft != NULL && !is_new && !is_way_back)
        return cli_fail(
            CLI_NEGATIVE,
            "the %s change of %s is to another pool than %s. Leave out that file name, and run %s",
            record->finished ? "last" : "unfinished", job->depot.path, job->draft,
            record->finished ? "`ketama rollout --rollback` to undo the change"
                             : "`ketama rollout` to finish the change, or `ketama rollout "
                               "--rollback` to undo it");
    record->back = job->rolls_back || (record->back && !is_new);
    return CLI_DONE;
}

static cli_exit plan_without_change(const cli_job *job, bool is_last_change)
{
    const char *path = job->depot.path;
    if (job->unattended || (is_last_change && (job->record.back || !job->rolls_back)))
        return CLI_DONE;
    if (cli_record_exists(&job->record))
        return cli_fail(CLI_NEGATIVE,
                        "%s has changed since its last rollout, so that rollout cannot be %s. "
                        "Describe the pool that you want in a draft, and run `ketama rollout NEW`",
                        path, job->rolls_back ? "undone" : "resumed");
    if (job->rolls_back)
        return cli_fail(CLI_NEGATIVE,
                        "%s has no rollout to undo. To go back to an earlier pool, put it in a "
                        "draft, and run `ketama rollout NEW`",
                        path);
    return cli_fail(
        CLI_BAD_INPUT,
        "%s has no rollout to resume. To start one, give the new pool file: `ketama rollout NEW`",
        path);
}

static cli_exit choose_record(cli_job *job, const sides *now)
{
    cli_record *record = &job->record;
    cli_stage stage = stage_of(job, now);
    bool is_last_change = record->finished && stage == CLI_AFTER;
    bool undoes_last = is_last_change && job->rolls_back && !record->back;
    cli_exit status = CLI_DONE;
    if ((!record->finished && stage != CLI_NO_STAGE) || undoes_last) {
        job->is_fresh = undoes_last;
        status = job->depot.kind->gather(&job->depot, record, false);
    } else if (now->step != CLI_STEADY) {
        status = take_over(job, now);
    } else {
        bool begins = job->draft != NULL && !job->rolls_back;
        return begins ? begin(job, now) : plan_without_change(job, is_last_change);
    }
    if (status == CLI_DONE)
        status = choose_direction(job, now);
    record->finished = false;
    record->switched |= now->step == CLI_STEP_2;
    job->has_work = true;
    return status;
}

static bool note_namespaces(void *alike, const kt_route_pair *pair)
{
    *(bool *)alike &=
        kt_pair_has_cells(pair) || kt_span_equal(pair->before.own->settings.key_namespace,
                                                 pair->after.own->settings.key_namespace);
    return true;
}

/* A fingerprint leaves out a namespace that is not hashed. */
static bool places_keys_alike(const kt_route_table *a, const kt_route_table *b)
{
    bool alike = a->fingerprint == b->fingerprint;
    if (alike)
        kt_visit_table_pairs(a, b, note_namespaces, &alike);
    return alike;
}

/* What `handoff start` would refuse only when it came to write the file. */
static cli_exit check_handoff(const cli_job *job)
{
    if (!cli_can_list_keys(job->source) || !cli_can_list_keys(job->target))
        return CLI_BAD_INPUT;
    if (job->target->route_table.has_handoff)
        return cli_fail(CLI_NEGATIVE, "the new pool routes to a pool file that is in a handoff. "
                                      "Finish or cancel that handoff first");
    return CLI_DONE;
}

/* Without the deploy command, hosts would be left behind. It is not kept, since whoever can write
 * the record must not be able to run commands. */
static cli_exit recall_options(cli_job *job)
{
    cli_record *record = &job->record;
    if (record->deploys && job->deploy == NULL)
        return cli_fail(
            CLI_BAD_INPUT,
            "this rollout sends its steps to the hosts through --deploy, so give that option "
            "again. If the hosts now get the files some other way, give `--deploy true`");
    record->deploys = job->deploy != NULL;
    if (job->options.skipped != NULL) {
        kt_buffer_clear(&record->skipped);
        kt_buffer_printf(&record->skipped, "%s", job->options.skipped);
    } else if (record->skipped.length > 0) {
        job->options.skipped = record->skipped.data;
        cli_note("using --skip %s, as this rollout did before", job->options.skipped);
    }
    return CLI_DONE;
}

static cli_exit finish_plan(cli_job *job, const sides *now)
{
    job->stage = stage_of(job, now);
    cli_exit status = recall_options(job);
    if (status == CLI_DONE)
        status = cli_job_load(job);
    if (status != CLI_DONE)
        return status;
    job->needs_handoff = now->step != CLI_STEADY ||
                         !places_keys_alike(&job->source->route_table, &job->target->route_table);
    return job->needs_handoff ? check_handoff(job) : CLI_DONE;
}

cli_exit cli_plan(cli_job *job)
{
    sides now = {0};
    cli_exit status = read_sides(job, &now);
    if (status == CLI_DONE)
        status = read_record(job);
    if (status == CLI_DONE && job->draft != NULL)
        status = read_draft(job);
    if (status == CLI_DONE)
        status = choose_record(job, &now);
    if (status == CLI_DONE && job->has_work)
        status = finish_plan(job, &now);
    job->has_work &= status == CLI_DONE;
    kt_buffer_clear(&now.own);
    kt_buffer_clear(&now.other);
    return status;
}
