/* The steps of every edit to the pool file: lock, read, change, judge, write, report. */
#ifndef CLI_EDIT_EDIT_H
#define CLI_EDIT_EDIT_H

#include "cli/command.h"
#include "poolfile/proposal.h"

#define CLI_EDIT_OPTIONS                                                                        \
    CLI_CONFIG_OPTION, {"dry-run", NULL, "print what would move, and do not write the file"},   \
        {"force", NULL,                                                                         \
         "make an edit that is refused as a likely mistake (exit status 1): one during a "      \
         "handoff, one that leaves a server with no points on the ring or over 16,000, or one " \
         "that the algorithm is not made for, such as removing any but the last server under "  \
         "jump"},                                                                               \
        CLI_JSON_OPTION

/* A command without this option never pins by itself. */
#define CLI_NO_PIN_OPTION                                                                 \
    {                                                                                     \
        "no-pin", NULL,                                                                   \
            "do not add a pin: more keys move, but stock clients still agree with ketama" \
    }

#define CLI_AUTO_PIN_HELP                                                                      \
    "If the edit would move keys between servers that did not change, it first adds a pin to " \
    "prevent that. Stock clients ignore the pin, so use --no-pin while they share the pool."

/* For the commands that move keys. */
#define CLI_LIVE_POOL_HELP                                                                        \
    "Clients that use the file reload it by themselves, and each moved key is a miss. To change " \
    "a live pool without misses or stale reads, see `ketama rollout --help`."

/* Changes `text`, the file of `pool`, or reports why not. */
typedef cli_exit cli_editor(const cli_call *call, const ketama_pool *pool, cli_text *text);

/* The command must have CLI_EDIT_OPTIONS. */
cli_exit cli_edit(const cli_call *call, cli_editor *change);

/* An edit that takes more than the command line, or has more to tell. */
typedef struct cli_change {
    cli_exit (*apply)(struct cli_change *change, const ketama_pool *pool, cli_text *text);
    json_t *report; /* more fields for --json, or NULL */
} cli_change;

cli_exit cli_edit_by(const cli_call *call, cli_change *change);

/* What --no-pin and --force come to. */
cli_edit_policy cli_edit_policy_of(const cli_call *call);

#endif
