/* What each pool of an inventory makes of a key that is found on one of its servers. */
#ifndef CLI_LIVE_CLASSIFY_H
#define CLI_LIVE_CLASSIFY_H

#include "client/note.h"
#include "live/inventory.h"

/* What a server is to a key that it holds. */
typedef enum cli_copy_role {
    CLI_FOREIGN, /* outside the namespace, or the view does not have this server */
    CLI_STRAY,
    CLI_FALLBACK, /* where failover puts it */
    CLI_REPLICA
} cli_copy_role;

/* Where one view places a key. For a foreign key, only `role` means anything. */
typedef struct cli_placement {
    cli_copy_role role;
    const cli_membership *membership;
    kt_span key;                /* without the namespace */
    kt_replica_set replica_set; /* unless it is a stray that a route sends elsewhere */
} cli_placement;

/* True of the items that the client keeps for itself, which are no pool's. */
static inline bool cli_is_clients_own(kt_span name)
{
    return kt_span_is(name, KT_PROBE_KEY) || kt_span_is(name, KT_FLOOR_KEY) ||
           kt_span_starts(name, KT_SWEPT_PREFIX) || kt_span_starts(name, KT_NOTE_PREFIX);
}

/* What each view makes of the item `name` on `server`. A name that starts with the namespaces of
 * two views belongs to the longer. */
void cli_inventory_classify(const cli_inventory *inventory, const cli_server *server, kt_span name,
                            cli_placement placements[CLI_VIEW_LIMIT]);

/* Of the namespace that those placements take the name to have. */
size_t cli_namespace_length(const cli_placement placements[CLI_VIEW_LIMIT], kt_span name);

/* The name of an item in `config`, whose namespace it must start with. */
kt_stored_key cli_key_in(const kt_pool_config *config, kt_span name);

#endif
