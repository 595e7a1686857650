/* Where a route table puts a key, and the ways to print that. */
#ifndef CLI_READ_LOCATION_H
#define CLI_READ_LOCATION_H

#include "poolfile/routes.h"

/* Of the key that was found last. */
typedef struct cli_location {
    const kt_route_table *routes;
    size_t wanted; /* servers of the preference list */

    kt_span key;
    kt_key_pools key_pools;
    kt_stored_key stored;
    uint32_t *servers; /* of the key's own pool, best first */
    size_t count;
    const char *other_address; /* the owner in a handoff's other pool, or NULL */
    kt_buffer room;
} cli_location;

void cli_location_init(cli_location *at, const kt_route_table *routes, size_t wanted);
void cli_location_clear(cli_location *at);

/* `key` must last until the next call. */
void cli_location_find(cli_location *at, kt_span key);

/* The key and its servers on one line, between tabs. */
void cli_location_print(const cli_location *at, bool escaped);

/* Each step from the key to its servers, on a line of its own. */
void cli_location_explain(const cli_location *at);

json_t *cli_location_json(const cli_location *at, bool with_list, bool explained);

#endif
