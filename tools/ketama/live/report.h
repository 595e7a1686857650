/* What migrate and sweep say of each server. */
#ifndef CLI_LIVE_REPORT_H
#define CLI_LIVE_REPORT_H

#include "cli/figures.h"
#include "live/inventory.h"

#include <inttypes.h>

/* A server with the sums of all the servers' counts, and nothing else. */
cli_server cli_inventory_total(const cli_inventory *inventory);

/* `title` is for the column of keys that the command acts on. */
void cli_print_servers(const cli_inventory *inventory, const char *title);

/* Adds the totals and `servers` to `result`, and prints it. */
void cli_print_servers_json(const cli_inventory *inventory, json_t *result);

#endif
