/* The client's directives in one pool file, judged, with their defaults filled in. */
#ifndef KT_ROUTE_SETTINGS_H
#define KT_ROUTE_SETTINGS_H

#include "pool/pool.h"
#include "transport/transport.h"

enum { KT_REPLICA_LIMIT = 7 };

/* Whom a file inherits from. Zeroed, it is a main file's. */
typedef struct kt_lineage {
    const struct kt_settings *parent; /* of the file that routes here or lists this cell */
    bool is_cell;
    double share; /* a cell's, of its parent's tenants */
} kt_lineage;

typedef struct kt_settings {
    const kt_config *config;
    kt_lineage lineage;

    const kt_transport *transport;
    bool classic; /* the meta transport keeps to classic commands where it can */
    bool tls;
    bool in_handoff;
    int64_t timeout;
    int64_t max_connections;
    int64_t idle_timeout;
    int64_t failure_limit;
    int64_t retry_min;
    int64_t retry_max;
    int64_t max_value_size;

    kt_span key_namespace; /* the namespace */
    bool namespace_hashed;
    bool announces;
    kt_span announced_name; /* empty for "yes" */

    int64_t replicas;
    int64_t write_quorum;
    bool failover;
    int64_t failover_ttl;
    int64_t hint_memory; /* 0 if missed writes are not remembered */
    int64_t hot_keys;

    bool leases;
    bool read_repair; /* false without replicas */
    int64_t lease_wait;
    int64_t refresh_ahead; /* 0 for never */
    int64_t near_cache;    /* bytes; 0 for none */
    int64_t near_cache_ttl;
} kt_settings;

/* True if any of the pool's keys may have a placeholder, with or without a handoff. */
static inline bool kt_has_placeholders(const kt_settings *settings)
{
    return settings->leases || settings->read_repair;
}

/* `pool` and the parent must outlive the settings. `in_handoff` is true on either side of one. */
ketama_status kt_settings_init(kt_settings *settings, const ketama_pool *pool, kt_lineage lineage,
                               bool in_handoff, ketama_diag *diag);

/* A setting, and the file that it stands in. */
typedef struct kt_found_setting {
    const kt_setting *setting; /* NULL if no file has it */
    const char *path;
} kt_found_setting;

/* A routed file inherits the connection directives and the namespace that it does not set. A cell
 * also inherits what its parent asks of the client, such as replicas and leases. */
kt_found_setting kt_settings_find(const kt_settings *settings, kt_directive_id id);

/* True for "sasl-file = USER:PASSWORD", whose value no message may show. */
bool kt_may_be_password(const kt_setting *setting);

#endif
