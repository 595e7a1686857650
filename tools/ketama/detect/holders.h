/* Every server that holds each sampled key. With replicas or failover, a key may be found on any
 * server of its list, but a read goes to the first and takes a miss there for the answer. */
#ifndef CLI_DETECT_HOLDERS_H
#define CLI_DETECT_HOLDERS_H

#include "detect/sample.h"

typedef struct cli_key_holders {
    uint32_t *servers;
    size_t count;
} cli_key_holders;

typedef struct cli_holders {
    const cli_key_sample *sample;
    cli_key_holders *of_key; /* for each key of the sample */
} cli_holders;

/* The sample is closed, and outlasts the result. */
cli_holders cli_holders_of(const cli_key_sample *sample);
void cli_holders_clear(cli_holders *holders);

/* Takes any item of the server, which is the first line with its address. */
void cli_holders_add(cli_holders *holders, kt_span name, uint32_t server);

/* True if the key is still where it was sampled, and its first owner lacks it. */
bool cli_is_stranded(const cli_holders *holders, size_t key, uint32_t first_owner);

#endif
