/* The steps of every edit to the pool file: lock, read, change, judge, write, report. */
#ifndef CLI_EDIT_EDIT_H
#define CLI_EDIT_EDIT_H

#include "cli/command.h"
#include "poolfile/proposal.h"

#define CLI_EDIT_OPTIONS                                                                     \
    CLI_CONFIG_OPTION, {"dry-run", NULL, "print what would move, and leave the file alone"}, \
        {"force", NULL, "allow an edit that is refused as a likely mistake"}, CLI_JSON_OPTION

/* A command without this option never pins by itself. */
#define CLI_NO_PIN_OPTION                                                                 \
    {                                                                                     \
        "no-pin", NULL, "do not pin: stay in step with stock clients, and move more keys" \
    }

#define CLI_AUTO_PIN_HELP                                                                          \
    "An unpinned ring is pinned first if the edit would otherwise move keys between servers that " \
    "did not change. Stock clients ignore the pin; see `ketama pin --help`."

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
