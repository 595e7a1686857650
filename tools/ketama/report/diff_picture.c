#include "report/diff_picture.h"

#include "cli/figures.h"
#include "report/dial.h"

#include <math.h>
#include <stdlib.h>

enum { ROW_LIMIT = 10, NAME_COLUMNS = 26 };
enum { CHANGE_X = 674, AXIS_X = 908, BAR_WIDTH = 80 };
enum { LOSES_X = AXIS_X - BAR_WIDTH - 6, GAINS_X = AXIS_X + BAR_WIDTH + 7 };

typedef enum move_kind { NEEDED, NEEDLESS, MOVE_KINDS } move_kind;

static const struct {
    const char *name;
    const char *colour;
    const char *fill;
    const char *meaning;
} kinds[MOVE_KINDS] = {
    [NEEDED] = {"needed", CLI_BLUE, CLI_BLUE, "to or from a server that changed"},
    [NEEDLESS] = {"needless", CLI_VERMILION, CLI_HATCHED, "from one unchanged server to another"},
};

/* What one server loses and gains, as shares of all keys. */
typedef struct flow {
    const char *name;
    const char *change; /* NULL if none */
    uint32_t slot;
    double loses[MOVE_KINDS];
    double gains[MOVE_KINDS];
} flow;

typedef struct scene {
    const cli_comparison *comparison;
    flow *flows; /* by slot: the old pool's servers, then the new pool's; sorted once counted */
    size_t flow_count;
    cli_dial dial;
} scene;

static double total(const double shares[MOVE_KINDS])
{
    return shares[NEEDED] + shares[NEEDLESS];
}

static uint32_t slot_of_new(const cli_comparison *comparison, uint32_t server)
{
    uint32_t old = comparison->diff.after[server].counterpart;
    return old != KT_NO_SERVER ? old : ketama_pool_count(comparison->before) + server;
}

static const char *change_in_new(const cli_comparison *comparison, uint32_t server)
{
    const kt_diff_server *fate = &comparison->diff.after[server];
    if (fate->counterpart == KT_NO_SERVER)
        return "added";
    if (!fate->untouched)
        return "reweighted";
    bool same = strcmp(ketama_pool_address(comparison->before, fate->counterpart),
                       ketama_pool_address(comparison->after, server)) == 0;
    return same ? NULL : "readdressed";
}

static void name_flows(scene *all)
{
    const cli_comparison *comparison = all->comparison;
    for (uint32_t old = 0; old < ketama_pool_count(comparison->before); old++)
        all->flows[old] = (flow){
            .name = ketama_pool_name(comparison->before, old), .change = "removed", .slot = old};
    for (uint32_t now = 0; now < ketama_pool_count(comparison->after); now++) {
        uint32_t slot = slot_of_new(comparison, now);
        all->flows[slot] = (flow){.name = ketama_pool_name(comparison->after, now),
                                  .change = change_in_new(comparison, now),
                                  .slot = slot};
    }
}

static void count_run(void *context, const kt_run *run)
{
    scene *all = context;
    kt_fate fate = kt_diff_fate(&all->comparison->diff, run);
    if (fate == KT_STAYS)
        return;
    move_kind kind = fate == KT_MOVES ? NEEDED : NEEDLESS;
    all->flows[run->from].loses[kind] += run->share;
    all->flows[slot_of_new(all->comparison, run->to)].gains[kind] += run->share;
    if (all->dial.is_ring)
        cli_lane_mark(&all->dial.lanes[kind], run->start, run->share);
}

static int most_affected_first(const void *left, const void *right)
{
    const flow *a = left;
    const flow *b = right;
    if ((a->change != NULL) != (b->change != NULL))
        return a->change != NULL ? -1 : 1;
    double more = total(a->loses) + total(a->gains) - (total(b->loses) + total(b->gains));
    if (more != 0)
        return more > 0 ? -1 : 1;
    return a->slot < b->slot ? -1 : 1;
}

static scene *scene_of(const cli_comparison *comparison)
{
    const ketama_change *change = &comparison->diff.change;
    size_t slots = ketama_pool_count(comparison->before) + ketama_pool_count(comparison->after);
    scene *all = cli_need(calloc(1, sizeof *all));
    all->comparison = comparison;
    all->flows = cli_need(calloc(slots, sizeof *all->flows));
    name_flows(all);

    cli_dial *dial = &all->dial;
    dial->is_ring = kt_pool_ring(comparison->after) != NULL && !change->sampled;
    dial->is_to_scale = true;
    dial->lane_count = MOVE_KINDS;
    for (size_t kind = 0; kind < MOVE_KINDS; kind++) {
        snprintf(dial->lanes[kind].label, CLI_LANE_LABEL_SIZE, "%s", kinds[kind].name);
        dial->lanes[kind].colour = kinds[kind].colour;
    }
    kt_pool_overlay(comparison->before, comparison->after, count_run, all);
    if (!dial->is_ring) {
        cli_lane_mark(&dial->lanes[NEEDED], 0, change->moved - change->needless);
        cli_lane_mark(&dial->lanes[NEEDLESS], 0, change->needless);
    }

    for (size_t i = 0; i < slots; i++) {
        if (all->flows[i].name != NULL)
            all->flows[all->flow_count++] = all->flows[i];
    }
    qsort(all->flows, all->flow_count, sizeof *all->flows, most_affected_first);
    return all;
}

/* A negative scale draws to the left. */
static void draw_bar(FILE *out, double y, const double shares[MOVE_KINDS], double scale)
{
    double x = AXIS_X + (scale > 0 ? 1 : 0);
    for (size_t kind = 0; kind < MOVE_KINDS; kind++) {
        cli_svg_box(out, (cli_box){x, y - 11, shares[kind] * scale, 14}, kinds[kind].fill);
        x += shares[kind] * scale;
    }
}

static void draw_list(FILE *out, const flow *flows, size_t count)
{
    double longest = 0;
    for (size_t i = 0; i < count; i++)
        longest = fmax(longest, fmax(total(flows[i].loses), total(flows[i].gains)));
    double scale = longest > 0 ? BAR_WIDTH / longest : 0;

    cli_svg_text(out, CLI_LIST_LEFT, CLI_LIST_TOP, "strong", "Server");
    cli_svg_text(out, AXIS_X - 8, CLI_LIST_TOP, "strong end", "← Loses");
    cli_svg_text(out, AXIS_X + 8, CLI_LIST_TOP, "strong", "Gains →");
    for (size_t i = 0; i < count; i++) {
        const flow *row = &flows[i];
        double y = cli_svg_row(out, i, count);
        cli_svg_name(out, CLI_LIST_LEFT, y, row->name, NAME_COLUMNS);
        if (row->change != NULL)
            cli_svg_text(out, CHANGE_X, y, "strong", "%s", row->change);
        cli_svg_text(out, LOSES_X, y, "end", "%s", cli_fine_percent(total(row->loses)));
        cli_svg_text(out, GAINS_X, y, "", "%s", cli_fine_percent(total(row->gains)));
        draw_bar(out, y, row->loses, -scale);
        draw_bar(out, y, row->gains, scale);
    }
    cli_svg_list_axis(out, AXIS_X, count);
}

/* Gains go up from the middle of `area` and losses down. A column that stands for several servers
 * shows the most of any. */
static void draw_columns(FILE *out, cli_box area, const flow *flows, size_t count, move_kind kind,
                         double tallest)
{
    double scale = tallest > 0 ? area.height / 2 / tallest : 0;
    double axis = area.y + area.height / 2;
    cli_svg_box(out, area, CLI_PALE);
    for (cli_column column = {0}; cli_next_column(&column, area, count);) {
        double gains = 0;
        double loses = 0;
        for (size_t i = column.first; i < column.end; i++) {
            gains = fmax(gains, flows[i].gains[kind]);
            loses = fmax(loses, flows[i].loses[kind]);
        }
        cli_svg_box(out, (cli_box){column.x, axis, column.width, -gains * scale}, kinds[kind].fill);
        cli_svg_box(out, (cli_box){column.x, axis, column.width, loses * scale}, kinds[kind].fill);
    }
    cli_svg_box(out, (cli_box){area.x, axis - 0.5, area.width, 1}, CLI_INK);
}

/* The servers that the list has no room for: a chart for each kind of move, on one scale. */
static void draw_rest(FILE *out, const flow *flows, size_t count)
{
    enum { LABEL_WIDTH = 116, CHART_WIDTH = 440, CHART_GAP = 20 };
    double tallest = 0;
    for (size_t i = 0; i < count * MOVE_KINDS; i++) {
        const flow *server = &flows[i / MOVE_KINDS];
        tallest = fmax(tallest, fmax(server->gains[i % MOVE_KINDS], server->loses[i % MOVE_KINDS]));
    }
    cli_box area = {CLI_PAGE_LEFT + LABEL_WIDTH, CLI_CHART_TOP, CHART_WIDTH, CLI_CHART_HEIGHT};
    cli_svg_text(out, area.x - 8, area.y + 10, "quiet end", "gains %s", cli_fine_percent(tallest));
    cli_svg_text(out, area.x - 8, area.y + area.height, "quiet end", "loses %s",
                 cli_fine_percent(tallest));
    for (move_kind kind = 0; kind < MOVE_KINDS; kind++) {
        cli_svg_text(out, area.x, area.y - 10, "strong", "The other %s server%s: %s moves",
                     cli_count(count), cli_plural(count), kinds[kind].name);
        draw_columns(out, area, flows, count, kind, tallest);
        area.x += CHART_WIDTH + CHART_GAP;
    }
}

static void draw_notes(FILE *out, const scene *all, double y)
{
    const ketama_change *change = &all->comparison->diff.change;
    for (size_t kind = 0; kind < MOVE_KINDS; kind++) {
        double x = CLI_PAGE_LEFT + (double)kind * (CLI_LIST_LEFT - CLI_PAGE_LEFT);
        cli_svg_box(out, (cli_box){x, y - 11, 24, 14}, kinds[kind].fill);
        cli_svg_text(out, x + 32, y, "", "%s: %s", kinds[kind].name, kinds[kind].meaning);
    }
    y += CLI_NOTE_HEIGHT + 6;
    cli_svg_text(out, CLI_PAGE_LEFT, y, "quiet", "%s Figures are %s shares of all keys.",
                 all->dial.is_ring
                     ? "The lanes mark where on the ring keys move; a deeper mark means more."
                     : "These pools share no ring, so the lanes show only how many keys move.",
                 change->sampled ? "sampled" : "exact");
    if (change->pin[0] != '\0')
        cli_svg_text(out, CLI_PAGE_LEFT, y += CLI_NOTE_HEIGHT, "strong",
                     "Add “#: pin = %s” to the new file to prevent the needless moves.",
                     change->pin);
    if (change->readdressed > 0)
        cli_svg_text(out, CLI_PAGE_LEFT, y + CLI_NOTE_HEIGHT, "strong",
                     "Another %s of keys keep their owner, which has a new address.",
                     cli_fine_percent(change->readdressed));
}

static void draw_heading(FILE *out, const cli_comparison *comparison, int height)
{
    const ketama_change *change = &comparison->diff.change;
    char title[CLI_PHRASE_SIZE] = "This change moves no key to another server";
    char subtitle[3 * CLI_PHRASE_SIZE];
    if (change->moved > 0)
        snprintf(title, sizeof title, "This change moves %s of keys, %s needlessly",
                 cli_fine_percent(change->moved),
                 change->needless > 0 ? cli_fine_percent(change->needless) : "none");
    snprintf(subtitle, sizeof subtitle, "From %s to %s", cli_pool_phrase(comparison->before),
             cli_pool_phrase(comparison->after));
    cli_svg_begin(out, height, title, subtitle);
    cli_svg_headline(out, 0, cli_fine_percent(change->moved), "Moved", "of all keys change server");
    cli_svg_headline(out, 1, cli_fine_percent(change->needless), "Needless",
                     "between unchanged servers");
    cli_svg_headline(out, 2, cli_fine_percent(change->ideal), "Ideal", "if shares matched weights");
}

void cli_draw_diff(FILE *out, const cli_comparison *comparison)
{
    const ketama_change *change = &comparison->diff.change;
    scene *all = scene_of(comparison);
    size_t listed = KT_MIN(all->flow_count, ROW_LIMIT);
    int notes_top = cli_notes_top(listed < all->flow_count);
    int notes = 2 + (change->pin[0] != '\0') + (change->readdressed > 0);

    draw_heading(out, comparison, notes_top + notes * CLI_NOTE_HEIGHT + 14);
    cli_draw_dial(out, &all->dial, cli_percent(change->moved < 1 - 1e-9 ? 1 - change->moved : 0),
                  "of keys stay");
    draw_list(out, all->flows, listed);
    if (listed < all->flow_count)
        draw_rest(out, all->flows + listed, all->flow_count - listed);
    draw_notes(out, all, notes_top);
    cli_svg_end(out);
    free(all->flows);
    free(all);
}
