#include "report/dial.h"

#include <math.h>
#include <string.h>

enum {
    RADIUS = 200,
    CENTRE_X = CLI_PAGE_LEFT + RADIUS,
    CENTRE_Y = CLI_BODY_TOP + RADIUS + 12,
    RIM_PITCH = 26,
    LANES_DEPTH = 130, /* of all lanes and the rim together, if their labels allow */
    WIDEST_PITCH = 44,
    NARROWEST_PITCH = 12, /* for its label */
    LANE_GAP = 3,
    SHADES = 4,
    DEPTHS = 16,
};

/* Where a lane runs. All of them leave one opening at the top, for their labels. */
typedef struct track {
    double radius;
    double width;
    double opening; /* half of it, in radians */
} track;

void cli_lane_mark(cli_lane *lane, double start, double share)
{
    double from = start * CLI_DIAL_CELLS;
    double to = fmin((start + share) * CLI_DIAL_CELLS, CLI_DIAL_CELLS);
    for (int cell = (int)from; cell < to; cell++)
        lane->cover[cell] += fmin(to, cell + 1) - fmax(from, cell);
}

/* Opens an arc that is scaled to one unit for each cell, so that its dashes are counts of cells. */
static void begin_arc(FILE *out, track on, const char *colour)
{
    double radius = CLI_DIAL_CELLS / (2 * (M_PI - on.opening));
    double x = radius * sin(on.opening);
    double y = -radius * cos(on.opening);
    fprintf(out,
            "<path transform=\"scale(%.4f)\" d=\"M%.2f %.2fA%.2f %.2f 0 0 1 0 %.2fA%.2f %.2f 0 0 1 "
            "%.2f %.2f\" stroke=\"%s\" stroke-width=\"%.1f\"",
            on.radius / radius, x, y, radius, radius, radius, radius, radius, -x, y, colour,
            on.width * radius / on.radius);
}

/* Draws the cells that are of one kind. */
static void draw_cells(FILE *out, track on, const uint8_t *kinds, size_t kind, const char *colour,
                       double opacity)
{
    if (memchr(kinds, (int)kind, CLI_DIAL_CELLS) == NULL)
        return;
    begin_arc(out, on, colour);
    fprintf(out, " stroke-opacity=\"%g\" stroke-dasharray=\"", opacity);
    for (size_t cell = 0; cell < CLI_DIAL_CELLS;) {
        size_t dash = cell;
        while (cell < CLI_DIAL_CELLS && kinds[cell] == kind)
            cell++;
        size_t gap = cell;
        while (cell < CLI_DIAL_CELLS && kinds[cell] != kind)
            cell++;
        fprintf(out, "%zu %zu ", gap - dash, cell - gap);
    }
    fputs("0 9\"/>\n", out);
}

static void draw_label(FILE *out, track on, const char *label)
{
    cli_svg_text(out, 0, round(4 - on.radius), "strong middle", "%s", label);
}

/* Grades cells from 0 for an empty one to `grades` for one as full as `fullest`. */
static void grade_cells(uint8_t *graded, const cli_lane *lane, double fullest, int grades)
{
    for (size_t cell = 0; cell < CLI_DIAL_CELLS; cell++) {
        double cover = lane->cover[cell];
        graded[cell] = cover > 0 ? (uint8_t)fmax(1, round(cover / fullest * grades)) : 0;
    }
}

static void mark_by_shade(FILE *out, track on, const cli_lane *lane, double fullest)
{
    uint8_t shades[CLI_DIAL_CELLS];
    grade_cells(shades, lane, fullest, SHADES);
    for (size_t shade = 1; shade <= SHADES; shade++)
        draw_cells(out, on, shades, shade, lane->colour, 0.5 + 0.5 * (double)shade / SHADES);
}

static void mark_by_depth(FILE *out, track on, const cli_lane *lane)
{
    uint8_t depths[CLI_DIAL_CELLS];
    grade_cells(depths, lane, 1, DEPTHS);
    for (size_t depth = 1; depth <= DEPTHS; depth++) {
        double width = on.width * (double)depth / DEPTHS;
        track part = {on.radius - (on.width - width) / 2, width, on.opening};
        draw_cells(out, part, depths, depth, lane->colour, 1);
    }
}

/* Gives each cell to the lane that the rim owes most, so that even a finely mixed ring keeps its
 * proportions. */
static void draw_rim(FILE *out, track on, const cli_dial *dial)
{
    uint8_t owners[CLI_DIAL_CELLS];
    double owed[CLI_LANE_LIMIT] = {0};
    for (size_t cell = 0; cell < CLI_DIAL_CELLS; cell++) {
        uint8_t owner = 0;
        double most = -INFINITY;
        for (size_t lane = 0; lane < dial->lane_count; lane++) {
            owed[lane] += dial->lanes[lane].cover[cell];
            if (dial->lanes[lane].cover[cell] > 0 && owed[lane] > most) {
                most = owed[lane];
                owner = (uint8_t)lane;
            }
        }
        owed[owner]--;
        owners[cell] = owner;
    }
    for (size_t lane = 0; lane < dial->lane_count; lane++)
        draw_cells(out, on, owners, lane, dial->lanes[lane].colour, 1);
    draw_label(out, on, "all");
}

static double fullest_cell(const cli_dial *dial)
{
    double fullest = 0;
    for (size_t lane = 0; lane < dial->lane_count; lane++) {
        for (size_t cell = 0; cell < CLI_DIAL_CELLS; cell++)
            fullest = fmax(fullest, dial->lanes[lane].cover[cell]);
    }
    return fullest;
}

/* Wide enough for the innermost label, which is the longest. */
static double opening_for(const cli_dial *dial, double innermost_radius)
{
    size_t letters = strlen(dial->lanes[dial->lane_count - 1].label);
    return (4.0 * (double)letters + 8) / innermost_radius;
}

static void draw_ends(FILE *out, const cli_dial *dial, double opening)
{
    double x = round(RADIUS * sin(opening));
    double y = -RADIUS - 5;
    cli_svg_text(out, x, y, "quiet", "%s", dial->is_ring ? "hash 0 →" : "0% →");
    const char *all_keys = dial->is_ring ? "2³²" : "100%";
    cli_svg_text(out, -x, y, "quiet end", "%s",
                 dial->full_scale[0] != '\0' ? dial->full_scale : all_keys);
}

void cli_draw_dial(FILE *out, const cli_dial *dial, const char *figure, const char *label)
{
    double rim = dial->has_rim ? RIM_PITCH : 0;
    double lanes = (double)dial->lane_count;
    double widest = dial->has_rim ? RIM_PITCH : WIDEST_PITCH;
    double pitch = fmax(NARROWEST_PITCH, fmin(widest, (LANES_DEPTH - rim) / lanes));
    double opening = opening_for(dial, RADIUS - rim - pitch * (lanes - 0.5));
    double fullest = fullest_cell(dial);

    fprintf(out, "<g transform=\"translate(%d %d)\" fill=\"none\">\n", CENTRE_X, CENTRE_Y);
    if (dial->has_rim)
        draw_rim(out, (track){RADIUS - rim / 2 + LANE_GAP, rim - 2 * LANE_GAP, opening}, dial);
    for (size_t i = 0; i < dial->lane_count; i++) {
        track on = {RADIUS - rim - pitch * ((double)i + 0.5), pitch - LANE_GAP, opening};
        begin_arc(out, on, CLI_PALE);
        fputs("/>\n", out);
        if (dial->is_to_scale)
            mark_by_depth(out, on, &dial->lanes[i]);
        else
            mark_by_shade(out, on, &dial->lanes[i], fullest);
        draw_label(out, on, dial->lanes[i].label);
    }
    draw_ends(out, dial, opening);
    cli_svg_text(out, 0, 4, "title middle", "%s", figure);
    cli_svg_text(out, 0, 22, "quiet middle", "%s", label);
    fputs("</g>\n", out);
}
