/* The page that every picture is drawn on, and the marks that go on it. Lengths are in pixels. */
#ifndef CLI_REPORT_SVG_H
#define CLI_REPORT_SVG_H

#include "base/common.h"

#include <stdio.h>

/* Okabe and Ito's blue and vermilion stay apart under every kind of colour blindness. */
#define CLI_BLUE "#0072b2"
#define CLI_VERMILION "#d55e00"
#define CLI_HATCHED "url(#hatch)"
#define CLI_INK "#1f2933"
#define CLI_GREY "#9aa5b1"
#define CLI_PALE "#eef1f4"

/* A page has a heading, then a dial beside a list, then perhaps a chart, then its notes. */
enum {
    CLI_PAGE_WIDTH = 1080,
    CLI_PAGE_LEFT = 32,
    CLI_PAGE_RIGHT = CLI_PAGE_WIDTH - CLI_PAGE_LEFT,
    CLI_BODY_TOP = 104,
    CLI_BODY_BOTTOM = 530,
    CLI_LIST_LEFT = 476,
    CLI_LIST_TOP = CLI_BODY_TOP + 116, /* the baseline of its titles */
    CLI_CHART_TOP = CLI_BODY_BOTTOM + 40,
    CLI_CHART_HEIGHT = 130,
    CLI_NOTE_HEIGHT = 19,
};

typedef struct cli_box {
    double x, y, width, height;
} cli_box;

void cli_svg_begin(FILE *out, int height, const char *title, const char *subtitle);
void cli_svg_end(FILE *out);

/* `classes` are any of: title, figure, strong, quiet, middle, end. The text is escaped. */
void cli_svg_text(FILE *out, double x, double y, const char *classes, const char *format, ...)
    KT_PRINTF(5);

/* A server's name. One wider than `columns` characters loses its middle. */
void cli_svg_name(FILE *out, double x, double y, const char *name, size_t columns);

/* A negative width or height reaches left or up. A box with no area is not drawn, and any other
 * is large enough to see. */
void cli_svg_box(FILE *out, cli_box box, const char *fill);

/* Headline figure 0, 1 or 2, above the list. */
void cli_svg_headline(FILE *out, int place, const char *figure, const char *label,
                      const char *meaning);

/* Rules off row `row` of a list of `count`, and returns its baseline. */
double cli_svg_row(FILE *out, size_t row, size_t count);

/* The line that the bars of such a list start from. */
void cli_svg_list_axis(FILE *out, double x, size_t count);

/* A column of a chart. It stands for the servers from `first` to before `end`: one, unless there
 * are more than can be drawn. */
typedef struct cli_column {
    size_t first, end, drawn;
    double x, width;
} cli_column;

/* Steps a zeroed `column` across `area`, which charts `count` servers. False after the last. */
bool cli_next_column(cli_column *column, cli_box area, size_t count);

/* The baseline of the first note. */
static inline int cli_notes_top(bool has_chart)
{
    return (has_chart ? CLI_CHART_TOP + CLI_CHART_HEIGHT : CLI_BODY_BOTTOM) + 30;
}

#endif
