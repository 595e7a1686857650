/* Columns of text, each as wide as its widest cell. */
#ifndef CLI_REPORT_TABLE_H
#define CLI_REPORT_TABLE_H

#include "cli/output.h"

typedef struct cli_cell {
    char *text;
    cli_style style;
} cli_cell;

/* Starts zeroed but for `alignment`, which has an l or an r for each column. */
typedef struct cli_table {
    const char *alignment;
    cli_cell *cells;
    size_t count;
} cli_table;

/* Adds the first row from titles that tabs divide. */
void cli_table_titles(cli_table *table, const char *titles);

/* Adds the next cell, row by row. */
void cli_table_cell(cli_table *table, const char *format, ...) KT_PRINTF(2);

/* Adds a row to a table of two columns. */
void cli_table_fact(cli_table *table, const char *title, const char *format, ...) KT_PRINTF(3);

/* Styles the cell that was added last. */
void cli_table_style(cli_table *table, cli_style style);

/* Prints the table on standard output, and frees it. */
void cli_table_print(cli_table *table);

#endif
