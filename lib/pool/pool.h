/* The inside of a snapshot. Nothing in it changes once it is built, but the count of references. */
#ifndef KT_POOL_POOL_H
#define KT_POOL_POOL_H

#include "config/name_table.h"
#include "placement/algorithms.h"

#include <ketama/pool.h>

#include <stdatomic.h>

/* The pool of a file with cells has no servers, and ketama_pool_locate() gives a key's cell. Only a
 * route table can use it, so no public call hands one out. */
struct ketama_pool {
    const kt_algorithm *algorithm;
    void *state;
    kt_layout layout;
    kt_config config;
    kt_spread spread;
    uint64_t fingerprint;
    atomic_size_t references;
};

/* Builds from a file's contents. `path`, which may be NULL, names the file in messages and anchors
 * its relative paths. */
ketama_status kt_pool_build(ketama_pool **out, kt_span bytes, const char *path, ketama_diag *diag);

/* The same for the original API: see kt_config_parse_labels(). */
ketama_status kt_pool_build_labels(ketama_pool **out, kt_span bytes, const char *path,
                                   ketama_diag *diag);

/* For the arguments of public calls. Both refuse a NULL that would be read. */
ketama_status kt_check_pool_path(const char *path, ketama_diag *diag);
ketama_status kt_check_pool_text(kt_span text, ketama_diag *diag);

/* The number of different addresses among the servers. */
static inline uint32_t kt_pool_address_count(const ketama_pool *pool)
{
    return pool->config.address_count;
}

/* The weight of the server's address, under all its names. */
double kt_pool_address_weight(const ketama_pool *pool, uint32_t server);

/* NULL for a pool whose algorithm is not ketama. */
const kt_ring *kt_pool_ring(const ketama_pool *pool);

/* For `user`, who can only send a key to its owner: refuses a file that asks for more. */
KT_SHARED ketama_status kt_pool_refuse_routing(const ketama_pool *pool, const char *user,
                                               ketama_diag *diag);

/* For `user`, who has no route table: refuses a file with cells. */
ketama_status kt_pool_refuse_cells(const ketama_pool *pool, const char *user, ketama_diag *diag);

/* Makes a table from each address to its first server. False without memory. */
KT_SHARED bool kt_pool_address_table(kt_name_table *table, const ketama_pool *pool);

#endif
