/* The steps of a handoff, forward and back. Each has a name of its own, so that a command which is
 * run twice is refused, and cannot take the fleet two steps at once. */
#include "live/commands.h"

#include "etcd/etcd.h"
#include "live/handoff_checks.h"
#include "live/handoff_step.h"
#include "live/options.h"

#define MIGRATE_AND_FINISH "ketama migrate --apply && ketama handoff finish"
#define BEHIND_OPTION                                                                             \
    {                                                                                             \
        "force", NULL, "go on even if a client is behind; that client may then read stale values" \
    }
#define REFUSAL_HELP                                                                             \
    "If it refuses, it changes nothing and exits with 1. If a server or etcd fails, so that it " \
    "cannot make its checks, it exits with 3."

static cli_exit start(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEADY,
        .to = CLI_STEP_1,
        .outcome = "Step 1: clients start deleting changed keys on the new pool as well. No key "
                   "moves yet.",
        .after_edit = CLI_EDIT_THE_DRAFT_TOO,
        .next = "ketama handoff switch"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_start_command = {
    .name = "handoff start",
    .operands = "NEW",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "step 1: tell clients about the new pool",
    .description =
        "Starts a handoff from the pool file to the draft NEW. Clients keep using the old pool, "
        "and also delete each key that they change from its owner in the new pool. No key moves "
        "yet.\n"
        "A handoff is these commands, in order: `ketama sweep --also NEW --apply`, `ketama handoff "
        "start NEW`, `ketama handoff switch`, `ketama migrate --apply` and `ketama handoff "
        "finish`. `ketama rollout NEW` runs them all for you.\n"
        "Each handoff command rewrites the pool file. The other pool goes into a side file next to "
        "it, FILE.handoff-XXXXXXXX. Deploy the side file first and then the pool file, and wait "
        "until every client has loaded them before you take the next step.\n"
        "Each step refuses while a client is behind, which means that the client has not loaded "
        "the pool file. It can see clients only if the pool file has `#: announce = yes`, or if "
        "you give --etcd and --pool. Otherwise you must check them yourself.\n"
        "This step also refuses if the pool file has edits that NEW lacks, if the new pool holds "
        "leftover keys, if the old pool holds values that may be stale, or if misplaced keys are "
        "in use (see `ketama sweep --help`). It refuses a server that is older than memcached "
        "1.6.13, runs with -C, or has no room for its keys. If one namespace is a prefix of the "
        "other, it refuses keys that the two would confuse.\n" REFUSAL_HELP,
    .example = "ketama sweep --also new.conf --apply\n"
               "ketama handoff start new.conf",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL, "skip every check; clients may then read stale values"},
                CLI_SKIP_OPTION,
                CLI_IDLE_OPTION,
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = start,
};

static cli_exit switch_over(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_1,
        .to = CLI_STEP_2,
        .outcome = "Step 2: clients write to the new pool, and move the keys that they read.",
        .swaps = true,
        .after_edit = "To go on without those edits, add --force, and make them again after "
                      "`ketama handoff finish`",
        .next = MIGRATE_AND_FINISH};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_switch_command = {
    .name = "handoff switch",
    .operands = "",
    .summary = "step 2: make clients write to the new pool",
    .description =
        "Takes a handoff from step 1 to step 2. Clients now write each key to its owner in the new "
        "pool. A read that misses there tries the old owner, and moves the key if it finds it. "
        "Deploy the result, and then move the remaining keys with `ketama migrate --apply`.\n"
        "Every client must have loaded step 1. It refuses if a client is behind, or if the pool "
        "file was edited after `ketama handoff start`.\n" REFUSAL_HELP,
    .example = "ketama handoff switch",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL,
                 "go on even if a client is behind, which may then read stale values, and drop any "
                 "edits made since `ketama handoff start`"},
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = switch_over,
};

static cli_exit finish(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_2,
        .to = CLI_STEADY,
        .outcome = "Handoff finished.",
        .holders = "the old owners still hold",
        .remedy = "Run `ketama migrate --apply` to move the keys, or `ketama sweep --drain "
                  "--apply` to delete them"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_finish_command = {
    .name = "handoff finish",
    .operands = "",
    .summary = "step 3: make clients stop using the old pool",
    .description = "Ends a handoff that is at step 2, so that the pool file lists only the new "
                   "pool. When every client has loaded the result, you can delete the side files "
                   "and stop the servers that have left.\n"
                   "It refuses if a client is behind, or if the old owners still hold keys: run "
                   "`ketama migrate --apply` first. It then waits 3.5 seconds, until the empty "
                   "placeholder items that moves use have expired.\n" REFUSAL_HELP,
    .example = MIGRATE_AND_FINISH,
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL,
                 "skip the checks and the wait, as when an old server is down; keys that have not "
                 "moved will miss, and their old copies go stale"},
                CLI_SKIP_OPTION,
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = finish,
};

static cli_exit cancel(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_1,
        .to = CLI_STEADY,
        .outcome = "Handoff cancelled.",
        .undoes = true,
        .holders = "the new owners already hold",
        .remedy = "To move the keys back to the old pool, run `ketama handoff reverse`"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_cancel_command = {
    .name = "handoff cancel",
    .operands = "",
    .summary = "undo step 1, and end the handoff",
    .description = "Undoes `ketama handoff start`, so that the pool file lists only the old pool. "
                   "Deploy the result to every client.\n"
                   "It refuses if keys have already moved to the new pool; use `ketama handoff "
                   "reverse` then. It also refuses if a client is behind, unless that client "
                   "simply never loaded step 1.\n" REFUSAL_HELP,
    .example = "ketama handoff cancel",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL,
                 "skip the checks, as when a new server is down; keys that have moved will miss"},
                CLI_SKIP_OPTION,
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = cancel,
};

static cli_exit roll_back(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_2,
        .to = CLI_STEP_1,
        .outcome = "Back at step 1: clients write to the old pool again, and keys stop moving.",
        .swaps = true,
        .undoes = true,
        .next = "ketama handoff reverse"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_rollback_command = {
    .name = "handoff rollback",
    .operands = "",
    .summary = "undo step 2, and go back to step 1",
    .description = "Undoes `ketama handoff switch`. Clients write to the old pool again, and keys "
                   "stop moving. Stop any running `ketama migrate` first.\n"
                   "Deploy the result. Then run `ketama handoff reverse` to move the keys back, or "
                   "`ketama handoff switch` to go forward again.\n"
                   "It refuses if a client is behind, unless that client is still at an earlier "
                   "step.\n" REFUSAL_HELP,
    .example = "ketama handoff rollback",
    .options = {CLI_CONFIG_OPTION, BEHIND_OPTION, CLI_ETCD_OPTIONS, CLI_JSON_OPTION},
    .run = roll_back,
};

static cli_exit reverse(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_1,
        .to = CLI_STEP_2,
        .outcome = "Handoff reversed: it is now at step 2 on the way back, and clients move the "
                   "keys that they read to the old pool.",
        .next = MIGRATE_AND_FINISH};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_reverse_command = {
    .name = "handoff reverse",
    .operands = "",
    .summary = "after a rollback, move keys back to the old pool",
    .description =
        "Reverses a handoff that is at step 1, after `ketama handoff rollback`. The pool file is "
        "then at step 2 of a handoff back to the old pool. Deploy it, and end it like any other "
        "handoff: run `ketama migrate --apply` and then `ketama handoff finish`.\n"
        "Every client must have loaded step 1, or keys would move in both directions at once. It "
        "refuses if a client is behind.\n" REFUSAL_HELP,
    .example = "ketama handoff reverse",
    .options = {CLI_CONFIG_OPTION, BEHIND_OPTION, CLI_ETCD_OPTIONS, CLI_JSON_OPTION},
    .run = reverse,
};
