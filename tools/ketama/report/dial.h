/* All keys laid round a circle, in concentric lanes. Where a mark is tells what it is, so colour
 * only repeats that. The circle is cut into cells, so a dial has one size for any pool. */
#ifndef CLI_REPORT_DIAL_H
#define CLI_REPORT_DIAL_H

#include "report/svg.h"

enum { CLI_DIAL_CELLS = 1440, CLI_LANE_LIMIT = 10, CLI_LANE_LABEL_SIZE = 12 };

typedef struct cli_lane {
    char label[CLI_LANE_LABEL_SIZE];
    const char *colour;
    double cover[CLI_DIAL_CELLS]; /* how much of each cell is marked, from 0 to 1 */
} cli_lane;

typedef struct cli_dial {
    cli_lane lanes[CLI_LANE_LIMIT]; /* from the outside in */
    size_t lane_count;
    char full_scale[2 * CLI_LANE_LABEL_SIZE]; /* what the circle stands for, if not all keys */
    bool is_ring; /* its positions are hashes; otherwise they only add up shares */
    bool has_rim; /* the lanes hold every key between them: show them merged too */
    /* A mark is as deep as its cell is full. Otherwise it crosses its lane, so that the least
     * shows, and is darker for a fuller cell. */
    bool is_to_scale;
} cli_dial;

/* Marks `share` of all keys, beginning `start` of the way round. */
void cli_lane_mark(cli_lane *lane, double start, double share);

/* `figure` and `label` go in the middle. */
void cli_draw_dial(FILE *out, const cli_dial *dial, const char *figure, const char *label);

#endif
