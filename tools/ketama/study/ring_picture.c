#include "study/ring_picture.h"

#include "cli/figures.h"
#include "pool/diff.h"
#include "report/dial.h"

#include <math.h>
#include <stdlib.h>

enum { NAME_X = CLI_LIST_LEFT + 40, NAME_COLUMNS = 26 };
enum { WEIGHT_X = 772, SHARE_X = 836, EXCESS_X = 908, AXIS_X = 984, BAR_WIDTH = 64 };

/* Okabe and Ito's colours that show on white, then the darker of Paul Tol's. */
static const char *const palette[CLI_LANE_LIMIT] = {
    CLI_BLUE,      "#e69f00", "#009e73", "#882255", "#56b4e9",
    CLI_VERMILION, "#332288", "#cc79a7", "#3b3b3b", "#999933",
};

typedef struct scene {
    const cli_loads *loads;
    bool shows_all;                   /* otherwise the lanes are for the busiest and the idlest */
    uint32_t servers[CLI_LANE_LIMIT]; /* by lane */
    cli_dial dial;
} scene;

static const char *colour_of_excess(double excess)
{
    return excess > 0 ? CLI_VERMILION : CLI_BLUE;
}

static void choose_lanes(scene *all)
{
    const cli_loads *loads = all->loads;
    uint32_t count = ketama_pool_count(loads->pool);
    all->shows_all = count <= CLI_LANE_LIMIT;
    uint32_t lanes = all->shows_all ? count : KT_MIN(loads->ranked, CLI_LANE_LIMIT);
    for (uint32_t i = 0; i < lanes; i++) {
        cli_lane *lane = &all->dial.lanes[i];
        uint32_t rank = i < lanes / 2 ? i : loads->ranked - lanes + i;
        all->servers[i] = all->shows_all ? i : loads->ranking[rank];
        lane->colour =
            all->shows_all ? palette[i] : colour_of_excess(loads->servers[all->servers[i]].excess);
        lane->label[0] = (char)('A' + i);
    }
    all->dial.lane_count = lanes;
}

static void mark_run(void *context, const kt_run *run)
{
    scene *all = context;
    for (size_t lane = 0; lane < all->dial.lane_count; lane++) {
        if (all->servers[lane] == run->from)
            cli_lane_mark(&all->dial.lanes[lane], run->start, run->share);
    }
}

/* Without a ring, a few servers' shares lie end to end. */
static void mark_slices(scene *all)
{
    double start = 0;
    for (size_t lane = 0; lane < all->dial.lane_count; lane++) {
        double share = all->loads->servers[all->servers[lane]].share;
        cli_lane_mark(&all->dial.lanes[lane], start, share);
        start += share;
    }
}

/* Among many, a slice would be too thin to see, so each lane is a gauge that the busiest fills. */
static void mark_gauges(scene *all)
{
    double full = 1 + cli_highest_excess(all->loads);
    for (size_t lane = 0; lane < all->dial.lane_count; lane++) {
        double load = 1 + all->loads->servers[all->servers[lane]].excess;
        cli_lane_mark(&all->dial.lanes[lane], 0, load / full);
    }
    snprintf(all->dial.full_scale, sizeof all->dial.full_scale, "%.0f%% load", full * 100);
}

/* Returns the note that explains them. */
static const char *mark_lanes(scene *all)
{
    const ketama_pool *pool = all->loads->pool;
    all->dial.is_ring = kt_pool_ring(pool) != NULL;
    all->dial.has_rim = all->shows_all;
    if (all->dial.is_ring) {
        kt_pool_overlay(pool, pool, mark_run, all);
        return "Each lettered lane marks the hashes that one server owns; a darker mark holds more "
               "keys.";
    }
    if (all->shows_all) {
        mark_slices(all);
        return "This algorithm has no ring, so each lettered lane only shows one server's share.";
    }
    mark_gauges(all);
    return "This algorithm has no ring, so each lettered lane compares one server's keys with its "
           "expected share.";
}

static void draw_row(FILE *out, const scene *all, size_t lane, double y)
{
    const ketama_pool *pool = all->loads->pool;
    uint32_t server = all->servers[lane];
    const cli_load *load = &all->loads->servers[server];
    const char *colour = all->dial.lanes[lane].colour;
    cli_svg_text(out, CLI_LIST_LEFT + 6, y, "strong middle", "%s", all->dial.lanes[lane].label);
    cli_svg_box(out, (cli_box){CLI_LIST_LEFT + 17, y - 11, 14, 14}, colour);
    cli_svg_name(out, NAME_X, y, ketama_pool_name(pool, server), NAME_COLUMNS);
    cli_svg_text(out, WEIGHT_X, y, "end", "%.7g", ketama_pool_weight(pool, server));
    cli_svg_text(out, SHARE_X, y, "end", "%s", cli_fine_percent(load->share));
    cli_svg_text(out, EXCESS_X, y, "strong end", "%s",
                 load->expected > 0 ? cli_excess(load->excess) : "-");
    double length = round(load->excess / cli_loads_scale(all->loads) * BAR_WIDTH);
    cli_svg_box(out, (cli_box){AXIS_X + (length > 0), y - 11, length, 14}, colour);
}

static void draw_list(FILE *out, const scene *all)
{
    size_t count = all->dial.lane_count;
    cli_svg_text(out, CLI_LIST_LEFT, CLI_LIST_TOP, "strong", "%s",
                 all->shows_all ? "Server" : "The busiest and the idlest");
    cli_svg_text(out, WEIGHT_X, CLI_LIST_TOP, "strong end", "Weight");
    cli_svg_text(out, SHARE_X, CLI_LIST_TOP, "strong end", "Share");
    cli_svg_text(out, EXCESS_X, CLI_LIST_TOP, "strong end", "Excess");
    cli_svg_text(out, AXIS_X - 6, CLI_LIST_TOP, "quiet end", "← under");
    cli_svg_text(out, AXIS_X + 7, CLI_LIST_TOP, "quiet", "over →");
    for (size_t lane = 0; lane < count; lane++)
        draw_row(out, all, lane, cli_svg_row(out, lane, count));
    cli_svg_list_axis(out, AXIS_X, count);
}

/* Every server, busiest first. A column that stands for several shows the furthest from its
 * expected share. */
static void draw_ranking(FILE *out, const cli_loads *loads)
{
    enum { LABEL_WIDTH = 64 };
    const cli_box area = {CLI_PAGE_LEFT + LABEL_WIDTH, CLI_CHART_TOP,
                          CLI_PAGE_RIGHT - CLI_PAGE_LEFT - LABEL_WIDTH, CLI_CHART_HEIGHT};
    double scale = cli_loads_scale(loads);
    double axis = area.y + area.height / 2;
    cli_svg_text(out, area.x, area.y - 10, "strong",
                 "Excess of all %s servers, from the busiest to the idlest",
                 cli_count(loads->ranked));
    cli_svg_text(out, area.x - 8, area.y + 10, "quiet end", "%s", cli_excess(scale));
    cli_svg_text(out, area.x - 8, axis + 4, "quiet end", "expected");
    cli_svg_text(out, area.x - 8, area.y + area.height, "quiet end", "%s", cli_excess(-scale));

    cli_svg_box(out, area, CLI_PALE);
    for (cli_column column = {0}; cli_next_column(&column, area, loads->ranked);) {
        double first = loads->servers[loads->ranking[column.first]].excess;
        double last = loads->servers[loads->ranking[column.end - 1]].excess;
        double excess = first > -last ? first : last;
        double height = round(excess / scale * area.height / 2);
        cli_svg_box(out, (cli_box){column.x, axis, column.width, -height},
                    colour_of_excess(excess));
    }
    cli_svg_box(out, (cli_box){area.x, axis - 0.5, area.width, 1}, CLI_INK);
}

static void draw_notes(FILE *out, const scene *all, const char *on_lanes, double y)
{
    cli_svg_text(out, CLI_PAGE_LEFT, y, "quiet", "%s%s", on_lanes,
                 all->dial.has_rim ? " The rim has all the servers." : "");
    cli_svg_text(out, CLI_PAGE_LEFT, y + CLI_NOTE_HEIGHT, "quiet",
                 "A server's excess is how far its share of keys is over its share of the total "
                 "weight. Shares are of all possible keys, and are %s.",
                 all->loads->sampled ? "sampled" : "exact");
}

static void draw_heading(FILE *out, const cli_loads *loads, int height)
{
    char title[CLI_PHRASE_SIZE] = "Every server has its expected share of keys";
    char subtitle[3 * CLI_PHRASE_SIZE];
    char points[CLI_PHRASE_SIZE] = "";
    if (!cli_loads_are_even(loads))
        snprintf(title, sizeof title,
                 "The busiest server is %s over its share, the idlest %s under",
                 cli_deviation(cli_highest_excess(loads)),
                 cli_deviation(fabs(cli_lowest_excess(loads))));
    if (kt_pool_ring(loads->pool) != NULL)
        snprintf(points, sizeof points, ", %s points", cli_count(kt_pool_ring(loads->pool)->count));
    snprintf(subtitle, sizeof subtitle, "%s%s, fingerprint %s", cli_pool_phrase(loads->pool),
             points, cli_fingerprint(ketama_pool_fingerprint(loads->pool)));
    cli_svg_begin(out, height, title, subtitle);
    cli_svg_headline(out, 0, cli_excess(cli_highest_excess(loads)), "Busiest",
                     "against its expected share");
    cli_svg_headline(out, 1, cli_excess(cli_lowest_excess(loads)), "Idlest",
                     "against its expected share");
    cli_svg_headline(out, 2, cli_deviation(loads->deviation), "Standard deviation",
                     "of all servers' excess");
}

void cli_draw_ring(FILE *out, const cli_loads *loads)
{
    scene *all = cli_need(calloc(1, sizeof *all));
    all->loads = loads;
    choose_lanes(all);
    const char *on_lanes = mark_lanes(all);
    uint32_t count = ketama_pool_count(loads->pool);
    int notes_top = cli_notes_top(!all->shows_all);

    draw_heading(out, loads, notes_top + 2 * CLI_NOTE_HEIGHT + 8);
    cli_draw_dial(out, &all->dial, cli_count(count), count == 1 ? "server" : "servers");
    draw_list(out, all);
    if (!all->shows_all)
        draw_ranking(out, loads);
    draw_notes(out, all, on_lanes, notes_top);
    cli_svg_end(out);
    free(all);
}
