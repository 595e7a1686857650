/* The settings that bring another client closest to a pool. Each candidate is built as the pool
 * that the client would then have, and laid over the real one. */
#ifndef CLI_EXCHANGE_SETUP_H
#define CLI_EXCHANGE_SETUP_H

#include "route/settings.h"

/* One way of placing keys that a client offers. */
typedef struct cli_way {
    const char *dialect;    /* NULL for the modulo algorithm */
    const char *setting;    /* what selects it in the client */
    const char *directives; /* more lines that the client's pool would have, or NULL */
    bool weighted;
    bool by_order; /* a server's position in the list decides, and not what it is called */
} cli_way;

typedef struct cli_abilities {
    const cli_way *ways; /* the most usual first */
    size_t way_count;
    /* What the client calls a hash; NULL if it lacks it. Itself NULL if it offers no choice. */
    const char *(*hash_name)(const kt_hash *hash);
    uint32_t weight_limit;
    uint32_t total_weight_limit; /* 0 for none */
    bool is_libmemcached;
    bool ignores_socket_weights;
    bool takes_names;
    bool takes_hash_tag;
    bool takes_namespace;
} cli_abilities;

#define CLI_WAYS(rows) .ways = (rows), .way_count = KT_COUNT(rows)

/* The `hash_name` of libmemcached's strings and of pylibmc, which have no word for murmur3. */
static inline const char *cli_libmemcached_word(const kt_hash *hash)
{
    return hash != &kt_hashes[KT_HASH_MURMUR3] ? hash->libmemcached_name : NULL;
}

typedef struct cli_setup_server {
    const kt_server *listed;
    const char *identity; /* on the pool's own ring */
    uint32_t weight;      /* at least 1 */
} cli_setup_server;

typedef struct cli_setup {
    const ketama_pool *pool;
    const cli_way *way;
    const kt_hash *hash;       /* NULL if the client offers no choice */
    bool numbered;             /* the servers are named by their positions, to keep them in order */
    cli_setup_server *servers; /* those that have any weight */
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
