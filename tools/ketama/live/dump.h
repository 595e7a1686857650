/* The keys that one server holds.
 *
 * A reader that stalls can hang the server's other clients, so the list goes to a file at full
 * speed and is read from there. A failure is reported, and recorded in the server. */
#ifndef CLI_LIVE_DUMP_H
#define CLI_LIVE_DUMP_H

#include "live/inventory.h"

typedef struct cli_item {
    kt_span name; /* any bytes, up to KT_KEY_LIMIT */
    uint64_t cas;
    uint64_t size; /* as the server counts it, with the key and its own header */
    /* By the server's clock. It notes writes, but not every read: never an item's first. */
    uint64_t last_use;
    bool was_read; /* or touched, since it was stored */
} cli_item;

/* Returns false to stop. */
typedef bool cli_item_visitor(void *context, const cli_item *item);

/* The whole list, in a file that has no name, for the caller to close. NULL on failure, or if the
 * server has failed before. */
FILE *cli_dump_take(cli_server *server);

/* Reads a list from its start. True if it came to the end. */
bool cli_dump_read(FILE *dump, cli_server *server, cli_item_visitor *visit, void *context);

/* Takes a list and reads it once. */
bool cli_dump_scan(cli_server *server, cli_item_visitor *visit, void *context);

#endif
