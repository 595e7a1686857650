/* What migrate and sweep say of each server, and of each prefix. */
#ifndef CLI_LIVE_REPORT_H
#define CLI_LIVE_REPORT_H

#include "cli/figures.h"
#include "live/prefixes.h"

#include <inttypes.h>

/* A server with the sums of all the servers' counts, and nothing else. */
cli_server cli_inventory_total(const cli_inventory *inventory);

/* `title` is for the column of keys that the command acts on. */
void cli_print_servers(const cli_inventory *inventory, const char *title);

/* Adds the totals and `servers` to `result`, and prints it. */
void cli_print_servers_json(const cli_inventory *inventory, json_t *result);

/* The prefixes must be sorted. It prints nothing if no key is listed. `title` is as above. */
void cli_print_prefixes(const cli_prefixes *prefixes, const char *title);
json_t *cli_prefixes_json(const cli_prefixes *prefixes);

#endif
