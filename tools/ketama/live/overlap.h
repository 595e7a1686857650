/* Namespaces of which one starts with the other, as `app2` does with `app`, and any does with none.
 * On a shared server, `213` in the shorter and `13` in the longer are one item. So a handoff
 * between them is sound only if no key starts with what the longer adds. */
#ifndef CLI_LIVE_OVERLAP_H
#define CLI_LIVE_OVERLAP_H

#include "live/inventory.h"

typedef struct cli_overlap {
    kt_span in_use; /* one of the two namespaces */
    kt_span other;
    kt_span extra; /* what the longer adds */
} cli_overlap;

/* The spans last as long as the inventory's topologies. The caller frees `list`. */
typedef struct cli_overlaps {
    cli_overlap *list;
    size_t count;
} cli_overlaps;

/* Those that a change between the view `in_use` and the view `other` brings. */
cli_overlaps cli_overlaps_of(const cli_inventory *inventory, size_t in_use, size_t other);

/* The overlap that makes an item's name ambiguous, or NULL. */
const cli_overlap *cli_overlap_of_name(const cli_overlaps *overlaps, kt_span name);

/* The first that makes any name ambiguous on the servers of `view`, or NULL. */
const cli_overlap *cli_overlap_search(const cli_overlaps *overlaps, cli_inventory *inventory,
                                      size_t view);

void cli_warn_of_overlaps(const cli_overlaps *overlaps);

/* Says what is wrong, for the caller to free. */
char *cli_overlap_objection(const cli_overlap *overlap);

#endif
