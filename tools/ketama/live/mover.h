/* Moves or deletes keys in bulk, at a given rate. A few batches are under way at once, so that the
 * servers that give, the servers that take and this process all work side by side. */
#ifndef CLI_LIVE_MOVER_H
#define CLI_LIVE_MOVER_H

#include "live/batch.h"
#include "live/dump.h"

typedef struct cli_mover cli_mover;

/* It keeps to the rate in the inventory's options. */
cli_mover *cli_mover_create(cli_inventory *inventory);

/* The mover must be drained. Returns what it did. */
kt_move_tally cli_mover_finish(cli_mover *mover);

typedef enum cli_care {
    CLI_AT_ONCE,
    CLI_WITH_TRIAL,    /* of the fill, before the old copy goes */
    CLI_ONE_AT_A_TIME, /* so that no other move takes the room that the trial found */
} cli_care;

/* The names must be sendable keys, and are copied. */
void cli_mover_move(cli_mover *mover, const kt_dump_item *item, const kt_target *source,
                    const kt_target *destination, kt_span new_name, cli_care care);
void cli_mover_delete(cli_mover *mover, const kt_dump_item *item, const kt_target *source);

/* Signals that would end the program wait for the batches under way. Call this for each key that
 * stays, so that they do not wait for long. */
void cli_mover_skip(cli_mover *mover);

/* Finishes with every key that it has been given. */
void cli_mover_drain(cli_mover *mover);

/* True once a server has failed it; the inventory says which. */
bool cli_mover_failed(const cli_mover *mover);

#endif
