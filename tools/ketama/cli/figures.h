/* Numbers as every report spells them. The text lasts to the end of the calling block. */
#ifndef CLI_FIGURES_H
#define CLI_FIGURES_H

#include "cli/command.h"
#include "placement/dialect.h"

enum { CLI_FIGURE_SIZE = 40 };

#define CLI_FIGURE_ROOM ((char[CLI_FIGURE_SIZE]){0})

/* "12.34%". Only a share of exactly nothing is "0%". */
#define cli_percent(share) cli_spell_percent(share, CLI_FIGURE_ROOM)
const char *cli_spell_percent(double share, char *room);

/* As a pool file takes them. */
#define cli_weight(weight) cli_spell_weight(weight, CLI_FIGURE_ROOM)
const char *cli_spell_weight(double weight, char *room);
#define cli_pin(totals) cli_spell_pin(totals, CLI_FIGURE_ROOM)
const char *cli_spell_pin(kt_totals totals, char *room);

#define cli_fingerprint(value) cli_spell_fingerprint(value, CLI_FIGURE_ROOM)
const char *cli_spell_fingerprint(uint64_t value, char *room);

/* "512 B", "1.5 MiB". */
#define cli_size(bytes) cli_spell_size(bytes, CLI_FIGURE_ROOM)
const char *cli_spell_size(uint64_t bytes, char *room);

static inline const char *cli_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* Reads an option such as 5% or 0.05, as cli_number() reads a whole number. */
bool cli_share(const cli_call *call, const char *name, double *share);

/* "1 key" and "2 keys". */
#define cli_keys(count) cli_spell_keys(count, CLI_FIGURE_ROOM)
const char *cli_spell_keys(uint64_t count, char *room);

#endif
