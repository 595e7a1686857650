#include "edit/edit.h"

#include "cli/figures.h"
#include "edit/leavers.h"
#include "poolfile/load.h"
#include "poolfile/locked_file.h"
#include "poolfile/review.h"
#include "poolfile/routes.h"
#include "poolfile/stock.h"
#include "report/diff_report.h"

typedef struct edit {
    const cli_call *call;
    cli_change *change;
    const char *path;
    bool dry_run;
    cli_locked_file file;
    kt_buffer old_bytes;
    ketama_pool *old_pool;
    cli_proposal proposal;
    cli_review warnings; /* the slips, and those that the old file did not have */
    bool changes_file;
} edit;

cli_edit_policy cli_edit_policy_of(const cli_call *call)
{
    return (cli_edit_policy){
        .may_pin = cli_has_option(call->command, "no-pin") && !cli_flag(call, "no-pin"),
        .force = cli_flag(call, "force"),
    };
}

static cli_exit prepare(edit *job)
{
    job->old_pool = cli_read_pool(job->path, &job->old_bytes);
    if (job->old_pool == NULL || !cli_has_own_servers(job->old_pool))
        return CLI_BAD_INPUT;
    cli_text text = cli_text_of(kt_buffer_span(&job->old_bytes));
    cli_exit status = job->change->apply(job->change, job->old_pool, &text);
    if (status == CLI_DONE)
        status =
            cli_propose_edit(&job->proposal, job->old_pool, &text, cli_edit_policy_of(job->call));
    cli_text_clear(&text);
    return status;
}

/* The old file need not suit the client: the edit may be what fixes it. */
static cli_review review_old_file(const edit *job)
{
    kt_span bytes = kt_buffer_span(&job->old_bytes);
    cli_review known = {0};
    kt_route_table routes;
    if (kt_route_table_of(&routes, job->old_pool, NULL) == KETAMA_OK)
        cli_review_routes(&known, &routes, bytes, NULL);
    else
        known = cli_review_of(job->old_pool, bytes);
    kt_route_table_clear(&routes);
    return known;
}

static cli_exit warn_and_write(edit *job)
{
    kt_span old = kt_buffer_span(&job->old_bytes);
    kt_span bytes = kt_buffer_span(&job->proposal.bytes);
    cli_review known = review_old_file(job);
    cli_review_routes(&job->warnings, &job->proposal.routes, bytes, NULL);
    cli_review_subtract(&job->warnings, &known);
    cli_review_clear(&known);
    cli_review_leavers(&job->warnings, job->old_pool, job->proposal.pool, &job->proposal.routes);
    cli_warn_of_findings(&job->warnings);

    job->changes_file =
        bytes.length != old.length || memcmp(bytes.start, old.start, old.length) != 0;
    if (job->changes_file && !job->dry_run && !cli_file_replace(&job->file, bytes))
        return CLI_BAD_INPUT;
    return CLI_DONE;
}

static void print_json(const edit *job, cli_stock_view stock)
{
    const kt_layout *layout = &job->proposal.pool->layout;
    json_t *result = cli_need(json_pack(
        "{so sb ss? ss sf so}", "file", cli_json_text(kt_span_of(job->path)), "written",
        job->changes_file && !job->dry_run, "pin", layout->pinned ? cli_pin(layout->totals) : NULL,
        "fingerprint", cli_fingerprint(job->proposal.routes.fingerprint), "stock_disagreement",
        stock.disagreement, "warnings", cli_review_json(&job->warnings)));
    json_object_update_new(result, cli_comparison_json(&job->proposal.comparison));
    if (job->change->report != NULL)
        json_object_update(result, job->change->report);
    cli_print_json(result);
}

static void print_text(const edit *job)
{
    const kt_layout *layout = &job->proposal.pool->layout;
    fputs(!job->changes_file ? "No change to " : job->dry_run ? "Would write " : "Wrote ", stdout);
    cli_put_text(stdout, kt_span_of(job->path));
    if (layout->pinned)
        printf(", pinned at %s", cli_pin(layout->totals));
    puts(".");
    if (job->changes_file)
        cli_print_comparison(&job->proposal.comparison, CLI_CHANGED_SERVERS);
}

static void report(const edit *job)
{
    const cli_proposal *proposal = &job->proposal;
    cli_stock_view stock = cli_stock_view_of(proposal->pool);
    if (cli_flag(job->call, "json"))
        print_json(job, stock);
    else
        print_text(job);
    if (proposal->routes.pools[0]->route_count > 0 && job->changes_file)
        cli_note("these shares count only the keys that match no route");
    cli_remark_on_change(&proposal->comparison, "");
    if (proposal->spared > 0)
        cli_note("this edit adds a pin, which saves %s of keys a needless move. If stock clients "
                 "share the pool, edit with --no-pin instead",
                 cli_percent(proposal->spared));
    else if (proposal->pool->layout.pinned && !job->old_pool->layout.pinned)
        cli_note("stock clients ignore the pin, so after the next edit they may send keys to "
                 "different servers than ketama does");
    cli_warn_of_stock(stock);
}

cli_exit cli_edit_by(const cli_call *call, cli_change *change)
{
    edit job = {.call = call,
                .change = change,
                .path = cli_config_path(call),
                .dry_run = cli_flag(call, "dry-run")};
    if (job.path == NULL)
        return CLI_BAD_INPUT;
    cli_exit status =
        job.dry_run || cli_file_lock(&job.file, job.path) ? prepare(&job) : CLI_BAD_INPUT;
    if (status == CLI_DONE)
        status = warn_and_write(&job);
    if (!job.dry_run)
        cli_file_unlock(&job.file);
    if (status == CLI_DONE)
        report(&job);

    cli_review_clear(&job.warnings);
    cli_proposal_clear(&job.proposal);
    ketama_pool_release(job.old_pool);
    kt_buffer_clear(&job.old_bytes);
    return status;
}

typedef struct plain_change {
    cli_change change;
    const cli_call *call;
    cli_editor *editor;
} plain_change;

static cli_exit call_editor(cli_change *change, const ketama_pool *pool, cli_text *text)
{
    const plain_change *plain = KT_OWNER(change, plain_change, change);
    return plain->editor(plain->call, pool, text);
}

cli_exit cli_edit(const cli_call *call, cli_editor *change)
{
    plain_change plain = {{.apply = call_editor}, call, change};
    return cli_edit_by(call, &plain.change);
}
