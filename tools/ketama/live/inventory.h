/* The servers of the pools that a command compares: asking them, and noting which have failed. */
#ifndef CLI_LIVE_INVENTORY_H
#define CLI_LIVE_INVENTORY_H

#include "admin/ask.h"
#include "admin/line_stream.h"
#include "admin/server_stats.h"
#include "cli/output.h"
#include "connection/topology.h"
#include "live/options.h"
#include "policy/marks.h"

enum { CLI_VIEW_LIMIT = 3 };

#define CLI_VIEW_BIT(view) (1U << (view))
#define CLI_ALL_VIEWS (CLI_VIEW_BIT(CLI_VIEW_LIMIT) - 1)

typedef enum cli_part {
    CLI_OWN_SIDE,     /* the file and its routes, as if there were no handoff */
    CLI_OTHER_SIDE,   /* what its handoffs name */
    CLI_LEAVING_SIDE, /* what handoff-from names */
} cli_part;

/* One placement of all keys. Without a topology it has no servers. */
typedef struct cli_view {
    const kt_topology *topology;
    cli_part part;
} cli_view;

/* Reports a failure, or a pool that needs SASL, and returns NULL. `path` may be NULL, as
 * cli_config_path() gives it. */
kt_topology *cli_load_topology(const char *path);

/* The same for a topology that is loaded already: false if it needs SASL. */
bool cli_can_list_keys(const kt_topology *topology);

/* The view's pool for a key as the application gives it; NULL if it has none. */
const kt_pool_config *cli_view_pool(cli_view view, kt_span key);

/* A server in one pool file, under however many names. */
typedef struct cli_membership {
    size_t view;
    const kt_pool_config *config;
    const kt_target *target;
    bool needs_sweep; /* see floors.h */
} cli_membership;

/* One server, however many files list it. */
typedef struct cli_server {
    const char *address;
    cli_membership *memberships;
    size_t membership_count;
    unsigned views; /* a bit for each that lists it */

    kt_server_counters first, latest;
    kt_server_limits limits; /* see fitness.h */
    uint64_t floor;          /* see floors.h; 0 for none */
    char *error;             /* NULL until it fails */
    bool given_up;           /* it is asked nothing, as if it had failed, but the command goes on */

    uint64_t scanned;
    uint64_t keys; /* that the command would move or delete */
    uint64_t bytes;
    uint64_t bytes_to_take; /* from other servers, in a migration */
    uint64_t too_large;     /* keys that it would have to take, and cannot */
} cli_server;

/* True if the server may refuse a value for lack of memory, rather than evict another. */
static inline bool cli_may_be_full(const cli_server *server)
{
    return server->limits.never_evicts || server->first.refusals > 0;
}

typedef struct cli_inventory {
    cli_view views[CLI_VIEW_LIMIT];
    cli_live_options options;
    cli_server *servers;
    size_t count;
} cli_inventory;

/* Lists the servers of `views`, which the caller has filled in. */
void cli_inventory_gather(cli_inventory *inventory);
void cli_inventory_clear(cli_inventory *inventory);

typedef void cli_answer_taker(cli_server *server, const kt_routed_request *routed);

/* Sends the command to the servers of those views, and fails any that does not answer. */
void cli_inventory_ask(cli_inventory *inventory, unsigned views, kt_command command,
                       cli_answer_taker *take);

/* The same for one server, with the command in `routed`. The caller clears the reply. */
bool cli_server_ask(cli_server *server, kt_routed_request *routed);

/* Asks for the counters. */
void cli_inventory_poll(cli_inventory *inventory, unsigned views);

/* The same for one server, and so that `cas_in_order` holds for all that it has stored by now. */
void cli_server_check_cas_order(cli_server *server);

/* The items on the servers of those views, at the last poll. */
uint64_t cli_inventory_items(const cli_inventory *inventory, unsigned views);

/* `target` must be of one of the inventory's views. */
cli_server *cli_inventory_server_of(const cli_inventory *inventory, const kt_target *target);

/* Reports a server's first failure, and keeps it for the summary. */
void cli_server_fail(cli_server *server, const char *format, ...) KT_PRINTF(2);
bool cli_inventory_failed(const cli_inventory *inventory, unsigned views);

/* The summary: `consequence`, the servers that failed, and what to do. CLI_DONE if none did. */
cli_exit cli_report_failed_servers(const cli_inventory *inventory, const char *consequence);

#endif
