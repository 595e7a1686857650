/* Moves or deletes keys in bulk, by the client's own steps (client/handoff.h).
 *
 * Several batches are under way at once, each at another step, so that the servers that give and
 * those that take work side by side. */
#ifndef CLI_LIVE_MOVER_H
#define CLI_LIVE_MOVER_H

#include "live/dump.h"

#define CLI_RATE_OPTION                                     \
    {                                                       \
        "rate", "KEYS", "at most this many keys per second" \
    }

typedef struct cli_tally {
    uint64_t moved;
    uint64_t superseded; /* only deleted, since the new owner had a newer value */
    uint64_t deleted;    /* as was asked */
    uint64_t lost;       /* a server failed while the value was on its way */
    bool failed;         /* a server did, and the roster says which */
} cli_tally;

typedef struct cli_mover cli_mover;

/* Reads --rate: 0 for no limit. Reports a bad value and returns false. */
bool cli_take_rate(const cli_call *call, uint64_t *rate);

cli_mover *cli_mover_create(cli_roster *roster, uint64_t rate);
void cli_mover_free(cli_mover *mover);

/* The names must be valid keys, and are copied. */
void cli_mover_move(cli_mover *mover, const cli_item *item, const kt_target *source,
                    const kt_target *destination, kt_span new_name);
void cli_mover_delete(cli_mover *mover, const cli_item *item, const kt_target *source);

/* Call it for each key that stays, so that no move waits long for a batch to fill. */
void cli_mover_pass_over(cli_mover *mover);

/* Finishes all that is under way. Signals that would end the program wait for this. */
void cli_mover_drain(cli_mover *mover);

const cli_tally *cli_mover_tally(const cli_mover *mover);

#endif
