/* A pool file and all that it refers to by route, cell and handoff: where each key belongs. A route
 * table never changes, opens no socket and reads no secret. */
#ifndef KT_ROUTE_ROUTE_TABLE_H
#define KT_ROUTE_ROUTE_TABLE_H

#include "pool/sources.h"
#include "route/settings.h"

enum { KT_POOL_LIMIT = 1024 };

typedef struct kt_pool_config kt_pool_config;

typedef struct kt_route {
    kt_span prefix;
    const kt_pool_config *pool_config;
} kt_route;

/* One pool file, as one route, cell or handoff reaches it. */
struct kt_pool_config {
    ketama_pool *pool;
    kt_settings settings;
    size_t index; /* in the table */

    kt_route *routes;
    size_t route_count;
    const kt_pool_config **cells; /* in file order; they get every key that takes no route */
    size_t cell_count;
    const kt_pool_config *handoff; /* the other pool, or NULL */
    bool moves_keys;               /* handoff-from, not handoff-to */

    const kt_pool_config *referrer; /* NULL for the main file */
    kt_span prefix;                 /* of the last route on the way here, or empty */
    const kt_listed_cell *cell;     /* the referrer's line for it, or NULL if it is no cell */
    uint64_t cell_path;             /* a hash of the cells' names on the way here; 0 without any */
    bool in_handoff;                /* on either side of one */
    bool is_other_side;
    kt_stamp stamp;
};

static inline bool kt_has_cells(const kt_pool_config *pool_config)
{
    return pool_config->cell_count > 0;
}

/* What every key that comes to the pool starts with. As a key, it stands for them all. */
kt_span kt_pool_prefix(const kt_pool_config *pool_config);

/* NULL if the file has no cell of that name. */
const kt_pool_config *kt_find_cell(const kt_pool_config *pool_config, const char *name);

/* A cell's share of the tenants of the file that lists it. */
static inline double kt_tenant_share(const kt_pool_config *cell)
{
    return cell->cell->weight / cell->referrer->pool->layout.weight_sum;
}

typedef struct kt_route_table {
    kt_pool_config **pools; /* the main file first, and a file before those that it refers to */
    size_t count;
    bool has_handoff;
    bool keeps_hints; /* as it does with replicas or failover */
    int64_t hot_keys;
    uint64_t fingerprint;
} kt_route_table;

/* `sources`, unless NULL, remembers the files. Clear `route_table` either way. */
ketama_status kt_route_table_load(kt_route_table *route_table, const char *path,
                                  kt_sources *sources, ketama_diag *diag);

/* The same, but with a main pool that is already built, perhaps from text that is not saved yet. */
ketama_status kt_route_table_of(kt_route_table *route_table, ketama_pool *main_pool,
                                ketama_diag *diag);

void kt_route_table_clear(kt_route_table *route_table);

/* The line of a pool file that asks for SASL. Its setting is NULL if there is none. */
kt_found_setting kt_find_sasl(const kt_route_table *routes);

/* The pools that a key belongs to. */
typedef struct kt_key_pools {
    const kt_pool_config *own;
    const kt_pool_config *other; /* NULL outside a handoff */
    bool moves_keys;
} kt_key_pools;

/* `key` is as the application gives it, without a namespace. So it is below. */
kt_key_pools kt_route_key(const kt_route_table *route_table, kt_span key);

/* The same from any file, for all the keys that start with `prefix` and have no longer route. It
 * stops at a file with cells if they may be of any tenant. */
kt_key_pools kt_route_prefix(const kt_pool_config *pool_config, kt_span prefix);

/* In a file with cells: the cell of all such keys, or NULL unless `prefix` holds a whole tag. */
const kt_pool_config *kt_cell_of_prefix(const kt_pool_config *lister, kt_span prefix);

/* Where this file's own routes send the key, or NULL. */
const kt_pool_config *kt_longest_route(const kt_pool_config *pool_config, kt_span key);

/* A key in one pool: the name that its servers know it by, and the part of that which is hashed.
 */
typedef struct kt_stored_key {
    kt_span name;
    kt_span hashed;
} kt_stored_key;

/* What keeps memcached from taking the key in that pool, or NULL. */
const char *kt_stored_key_fault(const kt_pool_config *pool_config, kt_span key);

/* The same for a key that may have any bytes. */
const char *kt_binary_key_fault(const kt_pool_config *pool_config, kt_span key);

/* `room` takes the namespace and the key, and is not used if there is no namespace. */
kt_stored_key kt_stored_key_of(const kt_pool_config *pool_config, kt_span key, char *room);

/* The change for the keys of the route or cell that moves most. */
ketama_status kt_route_table_compare(const kt_route_table *before, const kt_route_table *after,
                                     ketama_change *change, ketama_diag *diag);

#endif
