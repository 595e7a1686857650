/* Key dumps for a command. A failure is reported, and recorded in the inventory's server. */
#ifndef CLI_LIVE_DUMP_H
#define CLI_LIVE_DUMP_H

#include "admin/dump.h"
#include "live/inventory.h"

/* The whole list, in a file that has no name, for the caller to close. NULL on failure, or if the
 * server has failed before. */
FILE *cli_dump_take(cli_server *server);

/* Reads a list from its start. False on failure, which a stop by `visit` is not. */
bool cli_dump_read(FILE *dump, cli_server *server, kt_dump_visitor *visit, void *context);

/* Takes a list and reads it once. */
void cli_dump_scan(cli_server *server, kt_dump_visitor *visit, void *context);

#endif
