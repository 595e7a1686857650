#include "report/table.h"

#include "base/buffer.h"

#include <stdlib.h>

enum { GAP = 2 };

__attribute__((format(printf, 2, 0))) static void add_cell(cli_table *table, const char *format,
                                                           va_list args)
{
    char *text = NULL;
    if (vasprintf(&text, format, args) < 0)
        cli_need(NULL);
    table->cells = cli_need(kt_array_grow(table->cells, table->count, sizeof *table->cells));
    table->cells[table->count++] = (cli_cell){text, CLI_PLAIN};
}

void cli_table_cell(cli_table *table, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    add_cell(table, format, args);
    va_end(args);
}

void cli_table_fact(cli_table *table, const char *title, const char *format, ...)
{
    cli_table_cell(table, "%s", title);
    va_list args;
    va_start(args, format);
    add_cell(table, format, args);
    va_end(args);
}

void cli_table_style(cli_table *table, cli_style style)
{
    table->cells[table->count - 1].style = style;
}

void cli_table_titles(cli_table *table, const char *titles)
{
    kt_span title;
    for (kt_span rest = kt_span_of(titles); table->count < strlen(table->alignment);) {
        kt_span_split(rest, '\t', &title, &rest);
        cli_table_cell(table, "%.*s", KT_SPAN_ARGS(title));
        cli_table_style(table, CLI_BOLD);
    }
}

static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text != '\0'; text++)
        width += ((uint8_t)*text & 0xc0) != 0x80;
    return width;
}

static void print_row(const cli_cell *row, size_t count, const char *alignment,
                      const size_t *widths)
{
    size_t pending = 0; /* spaces wait for text to follow them, so that no line ends in any */
    for (size_t column = 0; column < count; column++, pending += GAP) {
        const cli_cell *cell = &row[column];
        size_t slack = widths[column] - width_of(cell->text);
        pending += alignment[column] == 'r' ? slack : 0;
        if (cell->text[0] != '\0') {
            printf("%*s%s", (int)pending, "", cli_style_code(stdout, cell->style));
            cli_put_text(stdout, kt_span_of(cell->text));
            fputs(cli_style_code(stdout, CLI_PLAIN), stdout);
            pending = 0;
        }
        pending += alignment[column] == 'r' ? 0 : slack;
    }
    putchar('\n');
}

void cli_table_print(cli_table *table)
{
    size_t columns = strlen(table->alignment);
    size_t *widths = cli_need(calloc(columns, sizeof *widths));
    for (size_t i = 0; i < table->count; i++)
        widths[i % columns] = KT_MAX(widths[i % columns], width_of(table->cells[i].text));
    for (size_t i = 0; i < table->count; i += columns)
        print_row(&table->cells[i], KT_MIN(columns, table->count - i), table->alignment, widths);

    for (size_t i = 0; i < table->count; i++)
        free(table->cells[i].text);
    free(table->cells);
    free(widths);
    *table = (cli_table){.alignment = table->alignment};
}
