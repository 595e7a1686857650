/* What a change of route table moves: the pools that the same keys have before it and after. */
#ifndef KT_ROUTE_ROUTE_PAIRS_H
#define KT_ROUTE_ROUTE_PAIRS_H

#include "route/route_table.h"

/* Where the routes lead the keys of one prefix. Either side's pool may be a file with cells. */
typedef struct kt_route_pair {
    kt_span prefix;
    kt_key_pools before;
    kt_key_pools after;
} kt_route_pair;

static inline bool kt_pair_has_cells(const kt_route_pair *pair)
{
    return kt_has_cells(pair->before.own) || kt_has_cells(pair->after.own);
}

/* False if neither side has a route for just this prefix, as when it is in another cell's file. The
 * pair of a shorter prefix then covers these keys. */
static inline bool kt_pair_is_distinct(const kt_route_pair *pair)
{
    return kt_span_equal(kt_pool_prefix(pair->before.own), pair->prefix) ||
           kt_span_equal(kt_pool_prefix(pair->after.own), pair->prefix);
}

/* Returns false to pass over the pair's cells. */
typedef bool kt_pair_visitor(void *context, const kt_route_pair *pair);

/* Visits the pair that the routes of these two files give, and then those of each cell that both of
 * its sides have. */
void kt_visit_route_pairs(const kt_pool_config *before, const kt_pool_config *after, kt_span prefix,
                          kt_pair_visitor *visit, void *context);

/* The same for two tables, with the empty prefix and then each that either routes. */
void kt_visit_table_pairs(const kt_route_table *before, const kt_route_table *after,
                          kt_pair_visitor *visit, void *context);

/* For a pair with cells: the keys that change server because their tenant changes cell. */
ketama_status kt_compare_cells(const kt_route_pair *pair, ketama_change *change, ketama_diag *diag);

#endif
