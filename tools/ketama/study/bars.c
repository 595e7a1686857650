#include "study/bars.h"

#include <math.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { USUAL_WIDTH = 80, LEAST_REACH = 3, MOST_REACH = 20, GLYPH_SIZE = 3, COLUMN_GAP = 2 };

typedef struct glyph_set {
    const char *axis, *whole, *left_tip, *right_tip;
} glyph_set;

static const glyph_set blocks = {"│", "█", "▐", "▌"};
static const glyph_set ascii = {"|", "#", "-", "-"};

/* By name, since a terminal's locale is often not installed where the tool runs. */
static bool locale_is_utf8(void)
{
    static const char *const variables[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < KT_COUNT(variables); i++) {
        const char *name = getenv(variables[i]);
        if (name != NULL && name[0] != '\0')
            return strcasestr(name, "utf-8") != NULL || strcasestr(name, "utf8") != NULL;
    }
    return false;
}

/* The characters that there is room for on either side of the axis. */
static int reach_beside(const cli_table *table)
{
    struct winsize window = {0};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) != 0)
        return 0;
    int room = window.ws_col > 0 ? window.ws_col : USUAL_WIDTH;
    size_t columns = strlen(table->alignment);
    for (size_t column = 0; column + 1 < columns; column++) {
        size_t widest = 0;
        for (size_t i = column; i < table->count; i += columns)
            widest = KT_MAX(widest, strlen(table->cells[i].text));
        room -= (int)widest + COLUMN_GAP;
    }
    return KT_MIN((room - 1) / 2, MOST_REACH);
}

static char *repeat(char *at, const char *glyph, long times)
{
    for (long i = 0; i < times; i++)
        at = stpcpy(at, glyph);
    return at;
}

static char *new_bar(const glyph_set *glyphs, int reach, double length)
{
    char *text = cli_need(calloc(2 * MOST_REACH + 2, GLYPH_SIZE));
    long halves = lround(length * reach * 2);
    long left = KT_MAX(-halves, 0);
    long right = KT_MAX(halves, 0);
    char *at = repeat(text, " ", reach - (left + 1) / 2);
    at = repeat(at, glyphs->left_tip, left % 2);
    at = repeat(at, glyphs->whole, left / 2);
    at = repeat(at, glyphs->axis, 1);
    at = repeat(at, glyphs->whole, right / 2);
    repeat(at, glyphs->right_tip, right % 2);
    return text;
}

void cli_table_add_bars(cli_table *table, cli_bar_length *length, const void *context)
{
    const glyph_set *glyphs = locale_is_utf8() ? &blocks : &ascii;
    int reach = reach_beside(table);
    size_t columns = strlen(table->alignment);
    for (size_t row = 1; reach >= LEAST_REACH && row < table->count / columns; row++) {
        cli_cell *cell = &table->cells[(row + 1) * columns - 1];
        free(cell->text);
        cell->text = new_bar(glyphs, reach, length(context, row - 1));
    }
}
