/* Numbers and short phrases as every report spells them. The text of a macro lasts to the end of
 * the calling block. */
#ifndef CLI_FIGURES_H
#define CLI_FIGURES_H

#include "cli/command.h"
#include "placement/dialect.h"
#include "pool/pool.h"

enum { CLI_FIGURE_SIZE = 40, CLI_PHRASE_SIZE = 128 };
enum { CLI_LINE_PHRASE_SIZE = KT_ADDRESS_SIZE + sizeof " name=" + KT_NAME_LIMIT };

#define CLI_FIGURE_ROOM ((char[CLI_FIGURE_SIZE]){0})

static inline const char *cli_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* "1,234,567" */
#define cli_count(count) cli_spell_count(count, CLI_FIGURE_ROOM)
const char *cli_spell_count(uint64_t count, char *room);

/* "1 key", "2 keys" */
#define cli_keys(count) cli_spell_keys(count, CLI_FIGURE_ROOM)
const char *cli_spell_keys(uint64_t count, char *room);

/* "512 B", "1.5 MiB" */
#define cli_size(bytes) cli_spell_size(bytes, CLI_FIGURE_ROOM)
const char *cli_spell_size(uint64_t bytes, char *room);

/* "12.34%". Only a share of exactly nothing is "0%". */
#define cli_percent(share) cli_spell_percent(share, CLI_FIGURE_ROOM)
const char *cli_spell_percent(double share, char *room);

/* As cli_percent(), with the digits that a share in a pool of thousands needs. */
#define cli_fine_percent(share) cli_spell_fine_percent(share, CLI_FIGURE_ROOM)
const char *cli_spell_fine_percent(double share, char *room);

/* "+12.3%" for 0.123 */
#define cli_excess(excess) cli_spell_excess(excess, CLI_FIGURE_ROOM)
const char *cli_spell_excess(double excess, char *room);

/* "12.3%": as precise as an excess, without its sign */
#define cli_deviation(deviation) cli_spell_deviation(deviation, CLI_FIGURE_ROOM)
const char *cli_spell_deviation(double deviation, char *room);

/* As a pool file takes them. */
#define cli_weight(weight) cli_spell_weight(weight, CLI_FIGURE_ROOM)
const char *cli_spell_weight(double weight, char *room);
#define cli_pin(totals) cli_spell_pin(totals, CLI_FIGURE_ROOM)
const char *cli_spell_pin(kt_totals totals, char *room);

#define cli_fingerprint(value) cli_spell_fingerprint(value, CLI_FIGURE_ROOM)
const char *cli_spell_fingerprint(uint64_t value, char *room);

/* "3 servers, ketama (libketama dialect, pinned)" */
#define cli_pool_phrase(pool) cli_spell_pool_phrase(pool, (char[CLI_PHRASE_SIZE]){0})
const char *cli_spell_pool_phrase(const ketama_pool *pool, char *room);

/* A server's address, and then " name=NAME" if it has one and other lines have that address. */
#define cli_line_phrase(pool, server) \
    cli_spell_line_phrase(pool, server, (char[CLI_LINE_PHRASE_SIZE]){0})
const char *cli_spell_line_phrase(const ketama_pool *pool, uint32_t server, char *room);

#endif
