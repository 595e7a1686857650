/* How a dialect's own client, given the same servers and weights, would place keys. */
#ifndef CLI_POOLFILE_STOCK_H
#define CLI_POOLFILE_STOCK_H

#include "pool/pool.h"

typedef struct cli_stock_view {
    double disagreement; /* the share of keys that it sends elsewhere */
    const char *ignored; /* what it ignores, such as "the pin"; NULL if nothing */
} cli_stock_view;

cli_stock_view cli_stock_view_of(const ketama_pool *pool);

/* Warns if stock clients disagree. */
void cli_warn_of_stock(cli_stock_view view);

/* True if the server has a name= that the dialect's client cannot be made to hash. */
bool cli_stock_ignores_name(const ketama_pool *pool, uint32_t server);

/* True if the pool has an unhashed prefix, and the dialect's client has no setting for one. */
bool cli_stock_hashes_prefixes(const ketama_pool *pool);

/* True if the dialect's client hashes all of the name that it stores. */
bool cli_stock_hashes_namespace(const ketama_pool *pool);

#endif
