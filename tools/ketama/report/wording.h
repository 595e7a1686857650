/* Figures and phrases that the reports and the pictures share. As in figures.h, the text lasts to
 * the end of the calling block. */
#ifndef CLI_REPORT_WORDING_H
#define CLI_REPORT_WORDING_H

#include "cli/figures.h"
#include "pool/pool.h"

enum { CLI_PHRASE_SIZE = 128 };
enum { CLI_LINE_PHRASE_SIZE = KT_ADDRESS_SIZE + sizeof " name=" + KT_NAME_LIMIT };

/* "1,234,567" */
#define cli_count(count) cli_spell_count(count, CLI_FIGURE_ROOM)
const char *cli_spell_count(uint64_t count, char *room);

/* "+12.3%" for 0.123 */
#define cli_excess(excess) cli_spell_excess(excess, CLI_FIGURE_ROOM)
const char *cli_spell_excess(double excess, char *room);

/* "12.3%": as precise as an excess, without its sign */
#define cli_deviation(deviation) cli_spell_deviation(deviation, CLI_FIGURE_ROOM)
const char *cli_spell_deviation(double deviation, char *room);

/* As cli_percent(), with the digits that a share in a pool of thousands needs. */
#define cli_fine_percent(share) cli_spell_fine_percent(share, CLI_FIGURE_ROOM)
const char *cli_spell_fine_percent(double share, char *room);

/* "3 servers, ketama (libketama dialect, pinned)" */
#define cli_pool_phrase(pool) cli_spell_pool_phrase(pool, (char[CLI_PHRASE_SIZE]){0})
const char *cli_spell_pool_phrase(const ketama_pool *pool, char *room);

/* A server's address, and then " name=NAME" if it has one and other lines have that address. */
#define cli_line_phrase(pool, server) \
    cli_spell_line_phrase(pool, server, (char[CLI_LINE_PHRASE_SIZE]){0})
const char *cli_spell_line_phrase(const ketama_pool *pool, uint32_t server, char *room);

#endif
