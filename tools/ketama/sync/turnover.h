/* Who leaves a pool and who joins it, for it to match a roster, and whether to allow that. */
#ifndef CLI_SYNC_TURNOVER_H
#define CLI_SYNC_TURNOVER_H

#include "sync/discovery.h"

/* It borrows the pool and the roster. */
typedef struct cli_turnover {
    const ketama_pool *pool;
    const cli_member **matches; /* for each line of the pool; NULL if it leaves */
    uint32_t *leavers;          /* the first line of each address that leaves, in file order */
    uint32_t leaver_count;
    const cli_member **joiners; /* in the roster's order */
    uint32_t joiner_count;
} cli_turnover;

cli_turnover cli_turnover_of(const ketama_pool *pool, const cli_roster *roster);
void cli_turnover_clear(cli_turnover *turnover);

static inline bool cli_turnover_is_none(const cli_turnover *turnover)
{
    return turnover->leaver_count == 0 && turnover->joiner_count == 0;
}

static inline bool cli_is_in_handoff(const ketama_pool *pool)
{
    return kt_config_find(&pool->config, KT_HANDOFF_TO) != NULL ||
           kt_config_find(&pool->config, KT_HANDOFF_FROM) != NULL;
}

/* False, with the reason in `diag`, for a change that is more likely a fault of `source`, or that
 * the file cannot take now. */
bool cli_turnover_is_allowed(const cli_turnover *turnover, const cli_discovery *source,
                             ketama_diag *diag);

/* Such as "adds A and B, and removes C". A long list is cut short. */
void cli_describe_turnover(const cli_turnover *turnover, kt_buffer *text);

#endif
