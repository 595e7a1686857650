/* A log of keys, with its repeats, as a pool's servers would meet it. */
#ifndef CLI_STUDY_KEY_LOG_H
#define CLI_STUDY_KEY_LOG_H

#include "cli/command.h"
#include "study/hottest.h"

#include <ketama/pool.h>

typedef struct cli_key_log {
    uint64_t *requests; /* by server: lines of the log */
    uint64_t *keys;     /* by server: different keys */
    uint64_t request_count;
    uint64_t key_count;
    bool keys_sampled;
    cli_hottest hottest; /* ranked */
    size_t hot_count;
} cli_key_log;

/* Each key is placed as if `prefix` came before it. `path` is - for standard input. Reports a log
 * that is unreadable or empty. Clear `key_log` either way. */
cli_exit cli_key_log_read(cli_key_log *key_log, const ketama_pool *pool, kt_span prefix,
                          const char *path);
void cli_key_log_clear(cli_key_log *key_log);

#endif
