#include "sync/attempt.h"

#include "edit/edit.h"
#include "live/handoff_base.h"
#include "live/handoff_file.h"
#include "poolfile/claim.h"
#include "poolfile/load.h"
#include "poolfile/routes.h"
#include "poolfile/save.h"
#include "rollout/rollout.h"
#include "sync/remarks.h"

#include <stdlib.h>
#include <unistd.h>

/* The pool file as it is now, but without the directives of a handoff. */
typedef struct base {
    kt_buffer bytes;
    ketama_pool *pool;
    bool is_in_handoff;
} base;

/* Reports a failure. Clear `out` either way. */
static bool read_base(base *out, const char *path)
{
    *out = (base){0};
    kt_buffer bytes = {0};
    ketama_pool *pool = cli_read_pool(path, &bytes);
    if (pool != NULL && cli_has_own_servers(pool)) {
        out->is_in_handoff = cli_is_in_handoff(pool);
        out->bytes = cli_without_handoff(kt_buffer_span(&bytes));
        ketama_diag diag;
        if (kt_pool_build(&out->pool, kt_buffer_span(&out->bytes), path, &diag) != KETAMA_OK)
            cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    }
    ketama_pool_release(pool);
    kt_buffer_clear(&bytes);
    return out->pool != NULL;
}

static void clear_base(base *old)
{
    ketama_pool_release(old->pool);
    kt_buffer_clear(&old->bytes);
}

static bool is_in_handoff(const char *path)
{
    base file;
    bool result = read_base(&file, path) && file.is_in_handoff;
    clear_base(&file);
    return result;
}

/* Reports a refusal. Clear `proposal` either way. */
static bool propose(const cli_attempt *attempt, const base *old, const cli_turnover *turnover,
                    cli_proposal *proposal)
{
    ketama_diag diag;
    if (!cli_turnover_is_allowed(turnover, attempt->source, &diag)) {
        cli_fail(CLI_NEGATIVE, "%s", diag.message);
        return false;
    }
    cli_remark_on_turnover(turnover, attempt->source);
    cli_text text = cli_text_of(kt_buffer_span(&old->bytes));
    cli_rewrite(&text, turnover, attempt->newcomer);
    cli_exit status =
        cli_propose_edit(proposal, old->pool, &text, cli_edit_policy_of(attempt->call));
    cli_text_clear(&text);
    return status == CLI_DONE;
}

/* With etcd, a rollout has another default for the file. */
static cli_verdict call_rollout(const cli_attempt *attempt, const char *draft)
{
    cli_call call = *attempt->call;
    call.values[cli_option_row(call.command, "config")] = attempt->path;
    return cli_roll_out(&call, draft) == CLI_DONE ? CLI_SYNCED : CLI_SYNC_FAILED;
}

static cli_verdict resume(const cli_attempt *attempt)
{
    return call_rollout(attempt, NULL);
}

/* Beside the file as it was named, not its symlink's target: relative paths start from there. */
static char *draft_path(const cli_attempt *attempt)
{
    return cli_hidden_beside(attempt->path, "synced");
}

void cli_remove_draft(const cli_attempt *attempt)
{
    char *draft = draft_path(attempt);
    cli_base_remove(draft);
    unlink(draft);
    free(draft);
}

/* With a record of its base, which may be NULL, the draft cannot undo a later edit. */
static cli_verdict roll_out(const cli_attempt *attempt, kt_span bytes, const base *old)
{
    cli_remove_draft(attempt);
    char *draft = draft_path(attempt);
    cli_verdict verdict = CLI_SYNC_FAILED;
    if (cli_save_file(draft, bytes, true) == CLI_DONE) {
        if (old != NULL)
            cli_base_record(draft, kt_buffer_span(&old->bytes), NULL);
        verdict = call_rollout(attempt, draft);
    }
    free(draft);
    return verdict;
}

static void note_turnover(const cli_attempt *attempt, const cli_turnover *turnover)
{
    kt_buffer text = {0};
    cli_describe_turnover(turnover, &text);
    if (text.length > 0)
        cli_note("syncing with %s %s", attempt->source->title, text.data);
    kt_buffer_clear(&text);
}

/* `otherwise` is the verdict if there is nothing to do. In a handoff even a draft that changes
 * nothing has a use: it tells the rollout which servers still count. */
static cli_verdict follow_answer(const cli_attempt *attempt, cli_verdict otherwise)
{
    base old;
    if (!read_base(&old, attempt->path)) {
        clear_base(&old);
        return CLI_SYNC_FAILED;
    }
    cli_turnover turnover = cli_turnover_of(old.pool, attempt->answer);
    cli_proposal proposal = {0};
    cli_verdict verdict = otherwise;
    if (old.is_in_handoff || !cli_turnover_is_none(&turnover)) {
        note_turnover(attempt, &turnover);
        if (propose(attempt, &old, &turnover, &proposal))
            verdict = roll_out(attempt, kt_buffer_span(&proposal.bytes), &old);
        else if (old.is_in_handoff)
            verdict = resume(attempt);
        else if (otherwise == CLI_SYNCED)
            verdict = CLI_SYNC_REFUSED;
    }
    cli_proposal_clear(&proposal);
    cli_turnover_clear(&turnover);
    clear_base(&old);
    return verdict;
}

/* Outside a handoff, a rollout may have yet to tidy up, or may have been stopped before its first
 * step. To resume that one would make a change that nobody may want any more. Rolling out the file
 * as it is finishes the one and drops the other. With etcd it also brings the file up to date. */
static cli_verdict clear_unfinished_rollout(const cli_attempt *attempt)
{
    base now;
    cli_verdict verdict = read_base(&now, attempt->path)
                              ? roll_out(attempt, kt_buffer_span(&now.bytes), NULL)
                              : CLI_SYNC_FAILED;
    clear_base(&now);
    return verdict;
}

cli_verdict cli_make_attempt(const cli_attempt *attempt)
{
    if (attempt->answer == NULL)
        return is_in_handoff(attempt->path) ? resume(attempt) : clear_unfinished_rollout(attempt);
    if (is_in_handoff(attempt->path)) {
        /* If the answer has changed since, this only brings the handoff to an end. */
        cli_verdict verdict = follow_answer(attempt, CLI_SYNCED);
        if (verdict == CLI_SYNCED || is_in_handoff(attempt->path))
            return verdict;
    }
    return follow_answer(attempt, clear_unfinished_rollout(attempt));
}
