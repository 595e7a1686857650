/* Made-up keys, for the shares that cannot be read off a ring. Every run has the same ones. */
#ifndef CLI_POOLFILE_SAMPLE_H
#define CLI_POOLFILE_SAMPLE_H

#include "route/settings.h"

enum { CLI_SAMPLED_KEYS = 1 << 18 };

/* The servers that hold a key, its owner first. */
typedef struct cli_replicas {
    uint32_t servers[KT_REPLICA_LIMIT];
    size_t count;
} cli_replicas;

/* Where a client with these settings keeps the sampled key of that number, which begins with
 * `start`. */
cli_replicas cli_sampled_replicas(const ketama_pool *pool, const kt_settings *settings,
                                  kt_span start, size_t number);

/* Each server's share of all the copies that such a client stores, for the caller to free. */
double *cli_copy_shares(const ketama_pool *pool, const kt_settings *settings);

#endif
