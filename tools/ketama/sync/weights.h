/* The weight of a server that joins, when nobody has named one. */
#ifndef CLI_SYNC_WEIGHTS_H
#define CLI_SYNC_WEIGHTS_H

#include "cli/figures.h"
#include "sync/turnover.h"

typedef struct cli_weighing {
    bool is_written; /* the file has weights, or needs them for a server to be like the rest */
    bool is_even;    /* all its servers weigh the same */
    double usual;    /* their median */
    double per_srv_weight; /* 0 unless the file's weights are in proportion to the SRV weights */
} cli_weighing;

cli_weighing cli_weighing_of(const cli_turnover *turnover);

/* True if the member's weight is no more than a guess. */
static inline bool cli_weight_is_guessed(const cli_weighing *weighing, const cli_member *member)
{
    return !weighing->is_even && (weighing->per_srv_weight == 0 || member->srv_weight == 0);
}

/* As the file is to write it: in `room`, or "" for none. */
const char *cli_weigh(const cli_weighing *weighing, const cli_member *member,
                      char room[CLI_FIGURE_SIZE]);

#endif
