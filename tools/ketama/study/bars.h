/* Bars on a terminal, that reach left or right from an axis. */
#ifndef CLI_STUDY_BARS_H
#define CLI_STUDY_BARS_H

#include "report/table.h"

/* From -1 to 1. Row 0 is the first after the titles. */
typedef double cli_bar_length(const void *context, size_t row);

/* Fills the table's empty last column, if standard output is a terminal with room for it. */
void cli_table_add_bars(cli_table *table, cli_bar_length *length, const void *context);

#endif
