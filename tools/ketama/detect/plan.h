/* The pool files that keep each group's keys where they are: the user's own, and one for each
 * placement that needs a route. */
#ifndef CLI_DETECT_PLAN_H
#define CLI_DETECT_PLAN_H

#include "cli/figures.h"
#include "detect/groups.h"

typedef struct cli_planned_file {
    const cli_candidate *candidate;
    const cli_key_group **groups;
    size_t group_count;
    json_t *lines; /* its directives, each as "#: name = value" */
} cli_planned_file;

typedef struct cli_plan {
    cli_planned_file *files; /* the user's first; none if there is nothing to advise */
    size_t count;
    json_t *removed; /* the unhashed-prefix lines that the user's file must lose */
    size_t routes_before;
} cli_plan;

cli_plan cli_plan_of(const cli_key_groups *groups, const cli_key_sample *sample,
                     const cli_candidate *own);
void cli_plan_clear(cli_plan *plan);

/* Of any file but the first. The text lasts to the end of the calling block. */
#define cli_planned_name(plan, file) cli_spell_planned_name(plan, file, CLI_FIGURE_ROOM)
const char *cli_spell_planned_name(const cli_plan *plan, size_t file, char *room);

#endif
