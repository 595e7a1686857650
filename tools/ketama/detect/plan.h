/* The pool files that keep each group's keys where they are: the user's own, and one for each
 * placement that needs a route. */
#ifndef CLI_DETECT_PLAN_H
#define CLI_DETECT_PLAN_H

#include "detect/groups.h"

typedef struct cli_planned_file {
    char *name; /* no file beside the user's has it yet; NULL for the user's own */
    const cli_candidate *candidate;
    const cli_key_group **groups;
    size_t group_count;
    json_t *lines;    /* its directives, each as "#: name = value" */
    json_t *unhashed; /* the values of its unhashed-prefix lines */
} cli_planned_file;

typedef struct cli_plan {
    cli_planned_file *files; /* the user's first; none if there is nothing to advise */
    size_t count;
    json_t *removed;    /* the unhashed-prefix lines that the user's file must lose */
    size_t last_number; /* in a name */
} cli_plan;

/* `keeps_prefixes` if the groups were fitted with the file's unhashed prefixes. */
cli_plan cli_plan_of(const cli_key_groups *groups, const cli_key_sample *sample,
                     const cli_candidate *own, bool keeps_prefixes);
void cli_plan_clear(cli_plan *plan);

#endif
