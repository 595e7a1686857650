/* Tries a candidate with each prefix left out of the hash, and keeps the few tries that look like
 * more than luck. */
#ifndef CLI_DETECT_LEADS_H
#define CLI_DETECT_LEADS_H

#include "detect/candidates.h"
#include "detect/tree.h"

/* One way to place keys. */
typedef struct cli_fit {
    const cli_candidate *candidate;
    kt_span unhashed; /* points into the sample */
} cli_fit;

/* A fit, tried on every key that has its prefix. */
typedef struct cli_lead {
    cli_fit fit;
    size_t branch;
    size_t first, end; /* that branch's keys */
    uint8_t *right;    /* a bit for each */
} cli_lead;

/* Starts zeroed, but for `sample` and `tree`. */
typedef struct cli_leads {
    const cli_key_sample *sample;
    const cli_prefix_tree *tree;
    cli_lead *list;
    size_t count;
} cli_leads;

/* A cli_candidate_visitor for a cli_leads. */
void cli_leads_seek(void *context, const cli_candidate *candidate, const kt_pool_config *built);
void cli_leads_clear(cli_leads *leads);

static inline bool cli_lead_is_right(const cli_lead *lead, size_t key)
{
    size_t bit = key - lead->first;
    return (lead->right[bit / 8] >> bit % 8 & 1) != 0;
}

#endif
