/* The steps of a handoff, forward and back. Each has a name of its own, so that a command which is
 * run twice is refused, and cannot take the fleet two steps at once. */
#include "live/commands.h"

#include "etcd/etcd.h"
#include "live/handoff_step.h"
#include "live/options.h"

#define MIGRATE_AND_FINISH "ketama migrate --apply && ketama handoff finish"
#define BEHIND_OPTION                                                                   \
    {                                                                                   \
        "force", NULL, "go on though a client is behind; it may then read stale values" \
    }

static cli_exit start(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEADY,
        .to = CLI_STEP_1,
        .outcome = "Step 1: clients start deleting changed keys on the new pool as well. No key "
                   "moves yet.",
        .after_edit = "make them there too, or draft it again",
        .next = "ketama handoff switch"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_start_command = {
    .name = "handoff start",
    .operands = "NEW",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "step 1: keep the places of a new pool right too",
    .description =
        "Begins a handoff to the pool in the file NEW, which it copies to a side file. "
        "Clients then delete at both of a key's owners, and look at both; nothing "
        "moves yet.\n"
        "It refuses if the pool file has edits that the draft lacks, if a server could "
        "not give or take its keys, while the new owners hold leftovers or the old ones "
        "values that may be stale, and if the two namespaces would give two keys one name.\n"
        "Deploy the result of each step to every client before you take the next. With `announce`, "
        "or given --etcd, each step refuses while a client is behind.",
    .example = "ketama sweep --also new.conf --apply\n"
               "ketama handoff start new.conf",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL, "check nothing; leftovers may then be served"},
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
        .after_edit = "add --force, and make them again after `ketama handoff finish`",
        .next = MIGRATE_AND_FINISH};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_switch_command = {
    .name = "handoff switch",
    .operands = "",
    .summary = "step 2: write to the new pool, and move keys to it",
    .description = "Makes the new pool the file's own. Clients write to a key's new owner, and a "
                   "read that finds it at the old one moves it. Every client must be at step 1. It "
                   "refuses if one is behind, or if the pool file was edited since then.",
    .example = "ketama handoff switch",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL,
                 "give up edits that the new pool lacks, and go on though a client is behind"},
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
        .held_keys = "the old owners still hold keys",
        .remedy = "`ketama migrate --apply` moves them, and `ketama sweep --drain --apply` "
                  "deletes them"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_finish_command = {
    .name = "handoff finish",
    .operands = "",
    .summary = "step 3: forget the pool that the keys have left",
    .description = "Ends a handoff at step 2. It refuses while the old owners hold keys, and then "
                   "waits a few seconds for the last move's placeholder to expire.",
    .example = MIGRATE_AND_FINISH,
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL, "neither look nor wait; keys that are left behind go stale"},
                CLI_SKIP_OPTION,
                CLI_ETCD_OPTIONS,
                CLI_JSON_OPTION},
    .run = finish,
};

static cli_exit cancel(const cli_call *call)
{
    static const cli_transition transition = {.from = CLI_STEP_1,
                                              .to = CLI_STEADY,
                                              .outcome = "Handoff cancelled.",
                                              .undoes = true,
                                              .held_keys = "keys have moved to the new pool",
                                              .remedy =
                                                  "`ketama handoff reverse` brings them back"};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_cancel_command = {
    .name = "handoff cancel",
    .operands = "",
    .summary = "from step 1, go back to the old pool alone",
    .description = "Undoes `ketama handoff start`. It refuses if keys have moved to the new pool; "
                   "use `ketama handoff reverse` then.",
    .example = "ketama handoff cancel",
    .options = {CLI_CONFIG_OPTION,
                {"force", NULL,
                 "look at neither the clients nor the new pool, as when a server of it is down"},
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
    .summary = "from step 2, go back to step 1",
    .description = "Undoes `ketama handoff switch`: clients write to the old pool again, and keys "
                   "stop moving. Stop any migrate first. From there, `ketama handoff reverse` "
                   "brings the keys back, and `ketama handoff switch` goes forward again.",
    .example = "ketama handoff rollback",
    .options = {CLI_CONFIG_OPTION, BEHIND_OPTION, CLI_ETCD_OPTIONS, CLI_JSON_OPTION},
    .run = roll_back,
};

static cli_exit reverse(const cli_call *call)
{
    static const cli_transition transition = {
        .from = CLI_STEP_1,
        .to = CLI_STEP_2,
        .outcome = "Step 2 of the handoff back: clients move keys to the old pool.",
        .next = MIGRATE_AND_FINISH};
    return cli_take_step(call, &transition);
}

const cli_command cli_handoff_reverse_command = {
    .name = "handoff reverse",
    .operands = "",
    .summary = "from step 1, move keys back to the old pool",
    .description = "After `ketama handoff rollback`, turns the handoff round: the file is then at "
                   "step 2 of a handoff from the abandoned pool to its own, which ends like any "
                   "other. Every client must be at step 1, since keys may only move one way.",
    .example = "ketama handoff reverse",
    .options = {CLI_CONFIG_OPTION, BEHIND_OPTION, CLI_ETCD_OPTIONS, CLI_JSON_OPTION},
    .run = reverse,
};
