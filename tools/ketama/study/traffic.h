/* A log of keys, with its repeats, as a pool's servers would meet it. */
#ifndef CLI_STUDY_TRAFFIC_H
#define CLI_STUDY_TRAFFIC_H

#include "command.h"
#include "study/hottest.h"

#include <ketama/pool.h>

typedef struct cli_traffic {
    uint64_t *requests; /* by server: lines of the log */
    uint64_t *keys;     /* by server: different keys */
    uint64_t request_count;
    uint64_t key_count;
    bool keys_estimated;
    cli_hottest hottest; /* ranked */
    size_t hot_count;
} cli_traffic;

/* Each key is placed as if `prefix` came before it. `path` is - for standard input. Reports a log
 * that is unreadable or empty. Clear `traffic` either way. */
cli_exit cli_traffic_read(cli_traffic *traffic, const ketama_pool *pool, kt_span prefix,
                          const char *path);
void cli_traffic_clear(cli_traffic *traffic);

#endif
