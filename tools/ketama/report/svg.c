#include "report/svg.h"

#include "base/secret.h"
#include "base/utf8.h"

#include <math.h>
#include <stdarg.h>

enum {
    LIST_HEIGHT = 290,
    TALLEST_ROW = 58,
    TEXT_SIZE = 512,
    HEADLINE_WIDTH = 194,
    ESCAPE_COLUMNS = 4,
    COLUMN_LIMIT = 400,
    WIDEST_COLUMN = 90
};

static const char styles[] =
    "<style>\n"
    "text{font:12px system-ui,'Segoe UI',Helvetica,'DejaVu Sans',sans-serif;fill:" CLI_INK "}\n"
    ".title{font-size:22px;font-weight:bold}.figure{font-size:28px;font-weight:bold}\n"
    ".strong{font-weight:bold}.quiet{fill:#52606d}.middle{text-anchor:middle}"
    ".end{text-anchor:end}\n"
    ".name{font-family:Menlo,Consolas,'DejaVu Sans Mono',monospace}\n"
    "</style>\n"
    "<defs><pattern id=\"hatch\" width=\"5\" height=\"5\" patternUnits=\"userSpaceOnUse\">"
    "<rect width=\"5\" height=\"5\" fill=\"#fbdcc2\"/>"
    "<path d=\"M-1 1l2-2M0 5l5-5M4 6l2-2\" stroke=\"" CLI_VERMILION "\" stroke-width=\"2\"/>"
    "</pattern></defs>\n";

/* XML forbids some of these, and the rest would reorder the text around them. */
static bool is_unprintable(uint32_t code_point)
{
    return code_point < ' ' || (code_point >= 0x7f && code_point <= 0x9f) ||
           (code_point >= 0x2028 && code_point <= 0x202e) ||
           (code_point >= 0x2066 && code_point <= 0x2069) || code_point == 0xfffe ||
           code_point == 0xffff;
}

/* One character, or one byte that is shown as \xNN. */
typedef struct glyph {
    kt_span bytes;
    size_t columns;
} glyph;

static glyph next_glyph(kt_span *rest)
{
    uint32_t code_point = 0;
    size_t length = kt_utf8_decode(*rest, &code_point);
    glyph next = {{rest->start, length}, code_point >= 0x1100 ? 2 : 1};
    if (length == 0 || is_unprintable(code_point))
        next = (glyph){{rest->start, 1}, ESCAPE_COLUMNS};
    *rest = kt_span_skip(*rest, next.bytes.length);
    return next;
}

static void put_text(FILE *out, kt_span text)
{
    while (text.length > 0) {
        glyph next = next_glyph(&text);
        uint8_t first = (uint8_t)next.bytes.start[0];
        if (next.columns == ESCAPE_COLUMNS)
            fprintf(out, "\\x%02x", first);
        else if (strchr("<>&\"'", first) != NULL)
            fprintf(out, "&#%d;", first);
        else
            fwrite(next.bytes.start, 1, next.bytes.length, out);
    }
}

static size_t columns_of(kt_span text)
{
    size_t columns = 0;
    while (text.length > 0)
        columns += next_glyph(&text).columns;
    return columns;
}

/* The longest end of `text` that fits. */
static kt_span end_within(kt_span text, size_t columns)
{
    for (size_t left = columns_of(text); left > columns;)
        left -= next_glyph(&text).columns;
    return text;
}

void cli_svg_name(FILE *out, double x, double y, const char *name, size_t columns)
{
    kt_span given = kt_span_of(name);
    const char *hidden = kt_shown(given);
    name = kt_is_url_with_password(given) ? hidden : name;
    kt_span whole = kt_span_of(name);
    size_t needed = columns_of(whole);
    fprintf(out, "<text x=\"%g\" y=\"%g\" class=\"name\">", x, y);
    if (needed <= columns) {
        put_text(out, whole);
    } else {
        kt_span head = kt_span_between(name, end_within(whole, needed - columns * 2 / 3).start);
        fputs("<title>", out);
        put_text(out, whole);
        fputs("</title>", out);
        put_text(out, head);
        fputs("&#8230;", out);
        put_text(out, end_within(whole, columns - columns_of(head) - 1));
    }
    fputs("</text>\n", out);
}

void cli_svg_text(FILE *out, double x, double y, const char *classes, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    fprintf(out, "<text x=\"%g\" y=\"%g\" class=\"%s\">", x, y, classes);
    put_text(out, kt_span_of(text));
    fputs("</text>\n", out);
}

void cli_svg_box(FILE *out, cli_box box, const char *fill)
{
    if (box.width == 0 || box.height == 0)
        return;
    double width = fmax(fabs(box.width), 1);
    double height = fmax(fabs(box.height), 1);
    fprintf(out, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>\n",
            box.width < 0 ? box.x - width : box.x, box.height < 0 ? box.y - height : box.y, width,
            height, fill);
}

void cli_svg_headline(FILE *out, int place, const char *figure, const char *label,
                      const char *meaning)
{
    double x = CLI_LIST_LEFT + place * HEADLINE_WIDTH;
    cli_svg_text(out, x, CLI_BODY_TOP + 16, "strong", "%s", label);
    cli_svg_text(out, x, CLI_BODY_TOP + 48, "figure", "%s", figure);
    cli_svg_text(out, x, CLI_BODY_TOP + 68, "quiet", "%s", meaning);
}

static double row_top(size_t row, size_t count)
{
    return CLI_LIST_TOP + 10 + (double)row * fmin(floor(LIST_HEIGHT / (double)count), TALLEST_ROW);
}

double cli_svg_row(FILE *out, size_t row, size_t count)
{
    double top = row_top(row, count);
    cli_svg_box(out, (cli_box){CLI_LIST_LEFT, top, CLI_PAGE_RIGHT - CLI_LIST_LEFT, 1}, "#e4e7eb");
    return floor((top + row_top(row + 1, count)) / 2) + 5;
}

void cli_svg_list_axis(FILE *out, double x, size_t count)
{
    double top = row_top(0, count);
    cli_svg_box(out, (cli_box){x, top, 1, row_top(count, count) - top}, CLI_INK);
}

bool cli_next_column(cli_column *column, cli_box area, size_t count)
{
    if (column->end == count)
        return false;
    size_t columns = KT_MIN(count, COLUMN_LIMIT);
    double pitch = fmin(area.width / (double)columns, WIDEST_COLUMN);
    /* On whole pixels, or neighbours would shimmer. */
    column->x = round(area.x + (double)column->drawn++ * pitch);
    column->width = round(area.x + (double)column->drawn * pitch) - column->x - (pitch >= 5);
    column->first = column->end;
    column->end = column->drawn * count / columns;
    return true;
}

void cli_svg_begin(FILE *out, int height, const char *title, const char *subtitle)
{
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"%d\" height=\"%d\" "
            "viewBox=\"0 0 %d %d\">\n<title>",
            CLI_PAGE_WIDTH, height, CLI_PAGE_WIDTH, height);
    put_text(out, kt_span_of(title));
    fputs("</title>\n<desc>", out);
    put_text(out, kt_span_of(subtitle));
    fprintf(out, "</desc>\n%s<rect width=\"100%%\" height=\"100%%\" rx=\"8\" fill=\"#fff\"/>\n",
            styles);
    cli_svg_text(out, CLI_PAGE_LEFT, 46, "title", "%s", title);
    cli_svg_text(out, CLI_PAGE_LEFT, 69, "quiet", "%s", subtitle);
    cli_svg_box(out, (cli_box){CLI_PAGE_LEFT, 84, CLI_PAGE_RIGHT - CLI_PAGE_LEFT, 1}, "#d9dee3");
}

void cli_svg_end(FILE *out)
{
    fputs("</svg>\n", out);
}
