/* Read repair, on a thread that runs only while there is some to do, so that no read waits for it.
 */
#ifndef KT_CLIENT_REPAIRER_H
#define KT_CLIENT_REPAIRER_H

#include "client/repair_choice.h"

/* Starts zeroed but for the first two. */
typedef struct kt_repairer {
    kt_rcu *topologies;
    kt_client_state *state;

    kt_repair_choice choice;

    /* Under kt_lock(). */
    unsigned epoch; /* of the process that the rest belongs to */
    kt_event_list fresh;
    kt_event_list waiting; /* with their placeholders, in the order that they fall due */
    size_t bytes;
    bool is_running;
    kt_waker waker;
} kt_repairer;

/* For a read that has hit in a pool with read-repair. */
void kt_repairer_consider(kt_repairer *repairer, const kt_operation *read);

/* Waits for the repairs that have begun, or can begin at once. It cancels those that have over two
 * seconds to wait. */
void kt_repairer_close(kt_repairer *repairer);

#endif
