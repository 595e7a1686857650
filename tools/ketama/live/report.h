/* What migrate and sweep say of each server. */
#ifndef CLI_LIVE_REPORT_H
#define CLI_LIVE_REPORT_H

#include "figures.h"
#include "live/roster.h"

#include <inttypes.h>

/* "1 key" and "2 keys". */
#define cli_keys(count) cli_spell_keys(count, CLI_FIGURE_ROOM)
const char *cli_spell_keys(uint64_t count, char *room);

/* A site with the sums of all the sites' counts, and nothing else. */
cli_site cli_roster_total(const cli_roster *roster);

/* `title` is for the column of keys that the command acts on. */
void cli_print_sites(const cli_roster *roster, const char *title);

/* Adds the totals and `servers` to `result`, and prints it. */
void cli_print_sites_json(const cli_roster *roster, json_t *result);

#endif
