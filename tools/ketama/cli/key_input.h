/* Keys from a descriptor, one to a line, in batches and in constant memory. Any line end will do;
 * a byte order mark and blank lines are skipped. */
#ifndef CLI_KEY_INPUT_H
#define CLI_KEY_INPUT_H

#include "base/span.h"
#include "cli/command.h"

enum { CLI_KEY_BATCH = 512, CLI_KEY_BLOCK = 128 << 10 };

typedef struct cli_key_batch {
    const char *keys[CLI_KEY_BATCH];
    size_t lengths[CLI_KEY_BATCH];
    size_t count;
    bool is_last_at_hand; /* the next batch may be long in coming, so flush after this one */
} cli_key_batch;

/* The keys last until it returns. Returning false stops the reading. */
typedef bool cli_key_visitor(void *context, const cli_key_batch *batch);

/* Visits every key, without waiting for more input while a whole line is at hand. Reports input
 * that cannot be read as keys. */
cli_exit cli_read_keys(int descriptor, cli_key_visitor *visit, void *context);

#endif
