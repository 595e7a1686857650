/* The settings that bring another client closest to a pool. Each candidate is built as the pool
 * that the client would then have, and laid over the real one. */
#ifndef CLI_EXCHANGE_SETUP_H
#define CLI_EXCHANGE_SETUP_H

#include "route/settings.h"

/* libmemcached, as Debian builds it, aborts on a ring of more servers. */
enum { CLI_LIBMEMCACHED_RING_LIMIT = 100 };

/* The ways of placing keys that other clients offer, the most usual first. */
typedef enum cli_spread {
    CLI_WEIGHTED_RING,
    CLI_PLAIN_RING, /* has no weights */
    CLI_MODULA,     /* nor has this */
    CLI_SPREAD_COUNT
} cli_spread;

typedef struct cli_abilities {
    const char *dialects[CLI_MODULA]; /* of each ring; NULL if the client lacks it */
    uint32_t weight_limit;
    uint32_t total_weight_limit; /* 0 for none */
    uint32_t ring_limit;         /* servers; 0 for none */
    bool ignores_socket_weights;
    bool takes_names;
    bool takes_hash_tag;
    bool takes_namespace;
} cli_abilities;

typedef struct cli_setup_server {
    const kt_server *listed;
    const char *identity; /* on the pool's own ring */
    uint32_t weight;      /* at least 1 */
} cli_setup_server;

typedef struct cli_setup {
    const ketama_pool *pool;
    cli_spread spread;
    kt_hash_id hash;
    cli_setup_server *servers; /* those that have any weight, in file order */
    uint32_t count;
    double differs; /* the share of keys that the client would send to another address */
    bool sampled;
    const kt_settings *settings; /* what our client makes of the pool */
    const char *key_prefix;      /* the namespace; NULL if there is none that the client can take */
    const char *proxy_name;
    const char *proxy_address;
} cli_setup;

/* `pool` must outlive the setup. Clear `setup` either way. */
ketama_status cli_setup_closest(cli_setup *setup, const ketama_pool *pool,
                                const cli_abilities *abilities, ketama_diag *diag);
void cli_setup_clear(cli_setup *setup);

#endif
