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
#define INTERRUPTED                                                                           \
    "\nnote: interrupted. The pool is safe, and can stay at this step. Run the same command " \
    "again to go on\n"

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
    job->options.in_rollout = true;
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
        cli_file_equals(job->depot.path, kt_buffer_span(&job->depot.text)))
        return CLI_DONE;
    cli_exit status = job->depot.kind->begin(&job->depot, &(cli_record){0});
    return status != CLI_DONE ? status
                              : cli_fail(CLI_NEGATIVE,
                                         "the draft is out of date, because %s was not the pool "
                                         "that is published in etcd. That file is now up to date",
                                         job->depot.path);
}

cli_exit cli_roll_out(const cli_call *call, const char *draft)
{
    cli_job job = {.draft = draft, .unattended = true, .out = stderr};
    cli_exit status = take_options(&job, call) ? CLI_DONE : CLI_BAD_INPUT;
    /* The caller's --force is about something else. */
    job.options.force = false;
    job.options.lacks_force = true;
    if (status == CLI_DONE)
        status = prepare(&job, call);
    if (status == CLI_DONE)
        status = check_draft_is_current(&job);
    if (status == CLI_DONE)
        status = carry_out(&job);
    if (status == CLI_DONE && job.wanted != NULL &&
        !cli_is_same_text(kt_buffer_span(&job.draft_text), cli_target_text(&job)))
        status = cli_fail(CLI_NEGATIVE,
                          "the draft is out of date, because an earlier rollout had to end first");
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
    return cli_fail(CLI_NEGATIVE, "cancelled, so nothing was changed");
}

static cli_exit confirm(cli_job *job, const cli_call *call)
{
    bool only_looks = job->depot.only_looks;
    if (cli_flag(call, "yes") && !only_looks)
        return CLI_DONE;
    if (!only_looks && !isatty(STDIN_FILENO))
        return cli_usage_error(call->command, "nothing was changed, because there is no terminal "
                                              "to ask for confirmation; add --yes to go ahead");
    bool sweeps = job->needs_handoff && job->stage == CLI_BEFORE;
    cli_exit status = sweeps ? cli_preview_sweep(job) : CLI_DONE;
    if (status != CLI_DONE)
        return status;
    if (!only_looks)
        return ask(job);
    status = sweeps ? cli_preview_checks(job) : CLI_DONE;
    if (status == CLI_DONE)
        cli_job_say(job, "This was a dry run, so nothing was changed.");
    return status;
}

static cli_exit check_expendable(const cli_job *job, const cli_call *call)
{
    const char *address = NULL;
    for (size_t i = 0; (address = cli_value_at(call, "give-up", i)) != NULL; i++) {
        if (!cli_has_server(job->source, address) && !cli_has_server(job->target, address))
            return cli_usage_error(
                call->command,
                "--give-up %s: neither pool has that address. Spell it as `ketama status` does",
                address);
    }
    return CLI_DONE;
}

static cli_exit attend(cli_job *job, const cli_call *call)
{
    cli_exit status = check_expendable(job, call);
    if (status == CLI_DONE)
        status = confirm(job, call);
    return status == CLI_DONE && !job->depot.only_looks ? carry_out(job) : status;
}

static void tell_of_no_work(const cli_job *job)
{
    if (job->draft != NULL && !job->rolls_back)
        cli_job_say(job, "Nothing to do: the pool file is already the same as %s.", job->draft);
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
    .summary = "change a live pool safely, from start to end",
    .description =
        "Changes a live pool to the draft NEW, so that keys keep hitting and no client reads a "
        "stale value. Write the draft with `ketama handoff draft NEW`.\n"
        "It shows what will move, and asks for confirmation. It then sweeps away leftover keys, "
        "takes the three steps of a handoff, and moves the keys. After each step it waits until "
        "every client has loaded that step. A change that moves no key is deployed in one step.\n"
        "Each step is written to the pool file. If hosts have copies of that file, give --deploy. "
        "If they run agents, give --etcd and --pool. Give the same options again when you resume "
        "or roll back.\n"
        "It can see clients only if both pool files have `#: announce = yes`, or through the "
        "agents. Otherwise it just sleeps after each step, and cannot notice a host that is stuck. "
        "If a host does not load a step within --wait, it names the host and stops.\n"
        "Wherever it stops, even if it is killed, the pool is safe. Run it again, with or without "
        "NEW, to go on, or add --rollback to go back. It also finishes a handoff that was started "
        "by hand. If a server that is leaving is dead, it goes on without that server's keys.\n"
        "The deploy command is run by sh at each step, and again on a resume, so it must be safe "
        "to repeat. It gets the files as arguments, in the order in which a host must receive "
        "them, and one to a line in $KETAMA_FILES. $KETAMA_STEP is the step, from 0 to 3, and "
        "$KETAMA_FINGERPRINT is its fingerprint. The command must not prompt, and must exit with 0 "
        "only when every host has the files.\n"
        "With --etcd, the old pool is the published one. The local pool file, by default "
        "./ketama.conf, is kept as a copy of it. A local file that differs is left alone, or with "
        "--deploy is saved as FILE.unpublished and replaced.\n"
        "It exits with 0 if the rollout is finished, or there was nothing to do. It exits with 1 "
        "if a host did not load a step, the deploy command failed, a check refused, you answered "
        "no, or another rollout is running. It exits with 3 if a server or etcd failed.",
    .example = "ketama rollout new.conf\n"
               "ketama rollout new.conf --yes --deploy 'rsync \"$@\" 127.0.0.2:/etc/ketama/'\n"
               "ketama rollout new.conf --etcd http://127.0.0.1:2379 --pool web\n"
               "ketama rollout --rollback",
    .options =
        {CLI_CONFIG_OPTION,
         {"yes", NULL, "do not ask for confirmation; required without a terminal"},
         {"dry-run", NULL,
          "show what would move and be swept, check the servers, and change nothing"},
         {"rollback", NULL,
          "undo the unfinished rollout, or else the last finished one, and move its keys back"},
         CLI_ROLLOUT_OPTIONS,
         {"give-up", "ADDRESS...",
          "if this server dies after the rollout has begun, go on without it, even though it stays "
          "in the pool; may be repeated"},
         {"force", NULL,
          "skip the checks for keys in use, unsuitable servers and edits that NEW lacks; it still "
          "waits for every client"},
         CLI_JSON_OPTION},
    .run = run,
};
