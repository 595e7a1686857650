/* Pool files with cells, which are a.conf, b.conf and on. */
#ifndef TEST_CELLS_CELLS_H
#define TEST_CELLS_CELLS_H

#include "live/scene.h"
#include "route/route_table.h"

#define CELL(value) "#: cell = " value "\n"
#define TWO_CELLS CELL("a.conf") CELL("b.conf")
#define THREE_CELLS TWO_CELLS CELL("c.conf")

/* Writes a.conf to f.conf, each with two addresses where nothing listens. */
void cells_write_idle(void);

/* Writes ketama.conf and loads it. The caller clears the table. */
kt_route_table cells_load(const char *text);

/* The file that has the key's servers. */
const char *cells_file_of(const kt_route_table *routes, const char *key);

/* "user:{tTENANT}:ITEM". */
test_key cells_key(size_t tenant, size_t item);

#endif
