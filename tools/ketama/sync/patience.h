/* How long a lookup may wait for the network. */
#ifndef CLI_SYNC_PATIENCE_H
#define CLI_SYNC_PATIENCE_H

#include "base/clock.h"

#include <poll.h>

typedef struct cli_patience {
    kt_time deadline;
    int stop; /* a descriptor that ends the wait once it is readable, or -1 */
} cli_patience;

/* Polls for up to `most`. `waits` has room for one more than `count`. False once patience is over.
 */
bool cli_wait(cli_patience patience, struct pollfd *waits, size_t count, kt_time most);

#endif
