/* Where a plan puts a key, and the ways to print that. */
#ifndef CLI_INSPECT_WHEREABOUTS_H
#define CLI_INSPECT_WHEREABOUTS_H

#include "routes.h"

/* Of the key that was found last. */
typedef struct cli_whereabouts {
    const kt_route_table *route_table;
    size_t wanted; /* servers of the preference list */

    kt_span key;
    kt_key_pools key_pools;
    kt_stored_key stored;
    uint32_t *servers; /* of the key's own pool, best first */
    size_t count;
    const char *other_address; /* the owner in a handoff's other pool, or NULL */
    kt_buffer room;
} cli_whereabouts;

void cli_whereabouts_init(cli_whereabouts *at, const kt_route_table *route_table, size_t wanted);
void cli_whereabouts_clear(cli_whereabouts *at);

/* `key` must last until the next call. */
void cli_whereabouts_find(cli_whereabouts *at, kt_span key);

/* The key and its servers on one line, between tabs. */
void cli_whereabouts_print(const cli_whereabouts *at, bool escaped);

/* Each step from the key to its servers, on a line of its own. */
void cli_whereabouts_explain(const cli_whereabouts *at);

json_t *cli_whereabouts_json(const cli_whereabouts *at, bool with_list, bool explained);

#endif
