#include "rollout/rollout.h"

#include "poolfile/save.h"
#include "rollout/account.h"
#include "rollout/chores.h"
#include "rollout/course.h"
#include "rollout/interruption.h"
#include "rollout/plan.h"
#include "rollout/sight.h"

#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_WAIT (300 * KT_SECOND)
#define DEFAULT_FILE "ketama.conf"
#define INTERRUPTED \
    "\nnote: stopped where the fleet can safely stay; run the same command again to go on\n"

enum { ANSWER_SIZE = 80 };

/* With etcd the file need not exist yet, and one that merely lies in /etc may be another pool's. */
static const char *pool_path(const cli_call *call)
{
    const char *variable = getenv("KETAMA_CONF");
    bool is_named = cli_flag(call, "config") || (variable != NULL && variable[0] != '\0');
    return cli_etcd_is_wanted(call) && !is_named ? DEFAULT_FILE : cli_config_path(call);
}

static bool take_options(cli_job *job, const cli_call *call)
{
    job->deploy = cli_value(call, "deploy");
    job->wait = DEFAULT_WAIT;
    if (!cli_take_live_options(call, &job->options) || !cli_duration(call, "wait", &job->wait))
        return false;
    job->options.logs_progress = true;
    if (job->deploy != NULL && kt_span_trim(kt_span_of(job->deploy)).length == 0) {
        cli_usage_error(call->command, "--deploy needs a command");
        return false;
    }
    return !cli_etcd_is_wanted(call) || (job->depot.etcd = cli_etcd_open(call)) != NULL;
}

bool cli_rollout_check_options(const cli_call *call)
{
    cli_job job = {0};
    bool good = take_options(&job, call);
    cli_job_clear(&job);
    return good;
}

static cli_exit open_depot(cli_job *job, const cli_call *call)
{
    cli_depot *depot = &job->depot;
    job->holdups = cli_need(json_array());
    if ((depot->path = pool_path(call)) == NULL)
        return CLI_BAD_INPUT;
    depot->kind = depot->etcd != NULL ? &cli_etcd_depot : &cli_file_depot;
    depot->patience = job->wait;
    depot->only_looks = cli_has_option(call->command, "dry-run") && cli_flag(call, "dry-run");
    depot->needs_copy = job->unattended || job->deploy != NULL;
    return depot->kind->open(depot);
}

static cli_exit prepare(cli_job *job, const cli_call *call)
{
    cli_catch_interruptions("");
    cli_exit status = open_depot(job, call);
    if (status == CLI_DONE)
        status = cli_plan(job);
    if (status != CLI_DONE || !job->has_work)
        return status;
    cli_tell_plan(job);
    return cli_judge_sight(job);
}

static cli_exit carry_out(cli_job *job)
{
    cli_exit status = job->depot.kind->begin(&job->depot, &job->record);
    if (status != CLI_DONE || !job->has_work)
        return status;
    if (!job->unattended)
        cli_catch_interruptions(INTERRUPTED);
    status = cli_run_course(job);
    cli_tell_outcome(job, status);
    return status;
}

/* A draft of a file that is not the published pool would undo whatever was published since. */
static cli_exit check_draft_is_current(cli_job *job)
{
    if (!job->is_fresh || job->depot.etcd == NULL ||
        cli_file_says(job->depot.path, kt_buffer_span(&job->depot.text)))
        return CLI_DONE;
    cli_exit status = job->depot.kind->begin(&job->depot, &(cli_record){0});
    return status != CLI_DONE
               ? status
               : cli_fail(CLI_NEGATIVE,
                          "%s was not the published pool, so the draft is out of date",
                          job->depot.path);
}

cli_exit cli_roll_out(const cli_call *call, const char *draft)
{
    cli_job job = {.draft = draft, .unattended = true, .out = stderr};
    cli_exit status = take_options(&job, call) ? CLI_DONE : CLI_BAD_INPUT;
    job.options.force = false; /* the caller's --force is about something else */
    if (status == CLI_DONE)
        status = prepare(&job, call);
    if (status == CLI_DONE)
        status = check_draft_is_current(&job);
    if (status == CLI_DONE)
        status = carry_out(&job);
    if (status == CLI_DONE && job.wanted != NULL &&
        !cli_is_same_text(kt_buffer_span(&job.draft_text), cli_target_text(&job)))
        status = cli_fail(CLI_NEGATIVE, "an earlier rollout had to end first, so the draft is out "
                                        "of date");
    cli_job_clear(&job);
    cli_stop_catching_interruptions();
    return status;
}

static cli_exit ask(const cli_job *job)
{
    fflush(stdout);
    fprintf(stderr, "%s [y/N] ", job->record.back ? "Roll back?" : "Roll out?");
    char answer[ANSWER_SIZE] = "";
    if (fgets(answer, sizeof answer, stdin) == NULL)
        fputc('\n', stderr);
    kt_span word = kt_span_trim((kt_span){answer, strcspn(answer, "\r\n")});
    if (word.length > 0 && kt_span_is_among(word, "y yes"))
        return CLI_DONE;
    return cli_fail(CLI_NEGATIVE, "nothing is changed");
}

static cli_exit get_leave(cli_job *job, const cli_call *call)
{
    bool only_looks = job->depot.only_looks;
    if (cli_flag(call, "yes") && !only_looks)
        return CLI_DONE;
    if (!only_looks && !isatty(STDIN_FILENO))
        return cli_usage_error(call->command, "nothing is changed, since there is no terminal to "
                                              "ask at; add --yes to go ahead");
    bool sweeps = job->needs_handoff && job->stage == CLI_BEFORE;
    cli_exit status = sweeps ? cli_preview_sweep(job) : CLI_DONE;
    if (status != CLI_DONE)
        return status;
    if (!only_looks)
        return ask(job);
    return sweeps ? cli_preview_checks(job) : CLI_DONE;
}

static cli_exit check_expendable(const cli_job *job, const cli_call *call)
{
    const char *address = NULL;
    for (size_t i = 0; (address = cli_value_at(call, "give-up", i)) != NULL; i++) {
        if (!cli_has_server(job->source, address) && !cli_has_server(job->target, address))
            return cli_usage_error(call->command, "--give-up %s: neither pool has that address",
                                   address);
    }
    return CLI_DONE;
}

static cli_exit attend(cli_job *job, const cli_call *call)
{
    cli_exit status = check_expendable(job, call);
    if (status == CLI_DONE)
        status = get_leave(job, call);
    return status == CLI_DONE && !job->depot.only_looks ? carry_out(job) : status;
}

static void tell_of_no_work(const cli_job *job)
{
    if (job->draft != NULL && !job->rolls_back)
        cli_job_say(job, "Nothing to do: the pool is already as in %s.", job->draft);
    else
        cli_job_say(job, "Nothing to do: the last rollout %s.",
                    job->record.back ? "has been rolled back" : "is finished");
}

static cli_exit run(const cli_call *call)
{
    bool as_json = cli_flag(call, "json");
    cli_job job = {.draft = call->operand_count > 0 ? call->operands[0] : NULL,
                   .rolls_back = cli_flag(call, "rollback"),
                   .expendable = cli_value(call, "give-up"),
                   .out = as_json ? stderr : stdout};
    cli_exit status = take_options(&job, call) ? prepare(&job, call) : CLI_BAD_INPUT;
    if (status == CLI_DONE && job.has_work)
        status = attend(&job, call);
    else if (status == CLI_DONE)
        tell_of_no_work(&job);
    if (as_json && status != CLI_BAD_INPUT && (job.has_work || status == CLI_DONE))
        cli_print_json(cli_outcome_json(&job));
    cli_job_clear(&job);
    return status;
}

const cli_command cli_rollout_command = {
    .name = "rollout",
    .operands = "[NEW]",
    .most_operands = 1,
    .summary = "change a live pool from start to end, with no stale read",
    .description =
        "Takes every client from the pool file to the pool in the file NEW. It shows what will "
        "move and asks. Then it sweeps, takes each step of a handoff, waits for every client, "
        "moves the keys and tidies up. A change that moves no key is only sent out.\n"
        "Each step goes out through the pool file itself, through --deploy, or through etcd. It "
        "sees the clients if the pool has `announce`, and the hosts' agents with --etcd. If a host "
        "does not follow within --wait, it stops at a safe step, names the host and exits with 1.\n"
        "It may be killed at any time. Run it again, with or without NEW, to go on. It also "
        "finishes a handoff that was begun by hand. A dead server that is to leave is given up.",
    .example = "ketama rollout new.conf\n"
               "ketama rollout new.conf --yes --deploy 'rsync \"$@\" 127.0.0.2:/etc/ketama/'\n"
               "ketama rollout new.conf --etcd http://127.0.0.1:2379 --pool web\n"
               "ketama rollout --rollback",
    .options = {CLI_CONFIG_OPTION,
                {"yes", NULL, "do not ask"},
                {"dry-run", NULL, "show what it would do, and stop"},
                {"rollback", NULL, "undo the unfinished rollout, or else the last one"},
                CLI_ROLLOUT_OPTIONS,
                {"give-up", "ADDRESS...",
                 "go on without this server if it is dead, though it stays"},
                {"force", NULL, "pass over the checks of keys, servers and edits, but no wait"},
                CLI_JSON_OPTION},
    .run = run,
};
