/* A sample's keys, divided by prefix into groups that each follow one placement or none. */
#ifndef CLI_DETECT_GROUPS_H
#define CLI_DETECT_GROUPS_H

#include "detect/chance.h"
#include "detect/leads.h"

enum { CLI_EXAMPLE_LIMIT = 3 };

typedef enum cli_group_verdict {
    CLI_GROUP_FOLLOWS,  /* every key is where its fits put it */
    CLI_GROUP_PARTLY,   /* many more keys are than luck explains */
    CLI_GROUP_UNKNOWN,  /* nothing fits */
    CLI_GROUP_TOO_WEAK, /* too few keys or servers to tell */
} cli_group_verdict;

typedef struct cli_key_group {
    kt_span prefix;    /* a key is in the group with the longest one that it has */
    uint32_t *members; /* indexes into the sample, in order */
    size_t count;
    cli_scatter scatter;

    cli_group_verdict verdict;
    cli_fit *fits; /* none better than another; only if it follows, if partly */
    size_t fit_count;
    size_t right;                        /* keys */
    kt_span examples[CLI_EXAMPLE_LIMIT]; /* if it follows partly, of misplaced keys */
    size_t example_count;
    size_t stranded; /* if it follows: the keys that are not at its first fit's first owner */

    /* Unless `order` is NULL, every key fits this with the file's servers in that order. */
    cli_fit reordered;
    uint32_t *order;
} cli_key_group;

/* Starts zeroed. */
typedef struct cli_key_groups {
    cli_key_group *list; /* in the order of their prefixes */
    size_t count;
} cli_key_groups;

/* Searches with all the candidates, and adds those that ignore weights or names. */
void cli_divide_keys(cli_key_groups *groups, const cli_key_sample *sample,
                     cli_candidates *candidates);

/* All the keys in one group, with no fit yet. */
cli_key_group cli_whole_group(const cli_key_sample *sample);

/* Keeps the fits in the order to recommend them: the file's own, and then the simplest. */
void cli_group_add_fit(cli_key_group *group, cli_fit fit);
bool cli_fit_is_preferred(cli_fit a, cli_fit b);

/* True if it is no match, but most of its keys fit, and no other order of the servers explains why.
 */
bool cli_group_comes_near(const cli_key_group *group);

/* The longest prefix that all its keys have. */
kt_span cli_group_common(const cli_key_group *group, const cli_key_sample *sample);

void cli_key_group_clear(cli_key_group *group);
void cli_key_groups_add(cli_key_groups *groups, cli_key_group group);
void cli_key_groups_clear(cli_key_groups *groups);

#endif
