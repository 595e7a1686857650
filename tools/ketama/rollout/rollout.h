/* A whole change of pool in one call: the sweep, each step of the handoff with its wait for every
 * client, the migration, and tidying up. */
#ifndef CLI_ROLLOUT_ROLLOUT_H
#define CLI_ROLLOUT_ROLLOUT_H

#include "etcd/etcd.h"
#include "live/options.h"

/* Thirteen rows, for every command that rolls out. It needs CLI_CONFIG_OPTION as well. */
/* clang-format off */
#define CLI_ROLLOUT_OPTIONS                                                                        \
    {"deploy", "COMMAND", "a shell command that copies each step's files, \"$@\", to every host"}, \
    {"wait", "DURATION", "how long to wait at each step for the deploy command, and for the "      \
                         "hosts to load the step (default: 5m)"},                                  \
    CLI_RATE_OPTION, CLI_SKIP_OPTION, CLI_IDLE_OPTION, CLI_ETCD_OPTIONS
/* clang-format on */

extern const cli_command cli_rollout_command;

/* Judges those options and sends nothing, for a command that rolls out only later. It reports a bad
 * one and returns false. */
bool cli_rollout_check_options(const cli_call *call);

/* Makes the call's pool file say what the file `draft` does, without asking. `draft` must be in the
 * pool file's folder if it names other files, and may be deleted afterwards, whatever the result.
 * The account of the work goes to standard error, and nothing to standard output. It leaves no
 * lock, thread or handler behind, so it may be called any number of times.
 *
 * An unfinished rollout of the same draft is resumed. One of another draft is brought to an end
 * instead, forward or back, without waiting for dead servers that `draft` lacks. The pool file is
 * then not the one that `draft` was made from, so it gives CLI_NEGATIVE: draft again and call
 * again, as after any failure. With NULL for `draft` it only resumes, and gives CLI_DONE if there
 * is nothing to resume; with etcd that also brings the pool file up to date. */
cli_exit cli_roll_out(const cli_call *call, const char *draft);

#endif
