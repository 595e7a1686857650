/* What sweep, migrate and the checks of a handoff are told, by a command line or by a rollout. */
#ifndef CLI_LIVE_OPTIONS_H
#define CLI_LIVE_OPTIONS_H

#include "cli/command.h"

/* clang-format off */
#define CLI_SKIP_OPTION                                                                            \
    {"skip", "PREFIX...", "ignore keys that start with PREFIX, because they belong to another "    \
                          "application on the same servers; may be repeated. Your own keys "    \
                          "would go stale if you skipped them"}
#define CLI_IDLE_OPTION                                                                            \
    {"idle", "SECONDS", "treat a misplaced key as in use if it was used in the last SECONDS; "     \
                        "with 0, only use while the command watches counts (default: 3600)"}
#define CLI_RATE_OPTION                                                                            \
    {"rate", "KEYS", "move or delete at most this many keys a second (default: no limit)"}
/* clang-format on */

/* A list has spaces between its words, and may be NULL. */
typedef struct cli_live_options {
    const char *skipped;  /* a list of prefixes: items that start so are foreign */
    const char *given_up; /* a list of dead servers, whose keys count as lost */
    uint64_t idle_limit;  /* in seconds */
    uint64_t rate;        /* keys a second; 0 for no limit */
    bool force;           /* take even keys that look live */
    bool lacks_force; /* the command's --force means something else, so advice must not offer it */
    bool in_rollout;  /* which logs progress where there is no terminal for a bar */
} cli_live_options;

/* Reads those of --skip, --idle, --rate and --force that the command has. Reports a bad value and
 * returns false. */
bool cli_take_live_options(const cli_call *call, cli_live_options *options);

bool cli_is_listed(const char *address, const char *list);

#endif
