/* What a change of pool moves, in all and server by server. */
#ifndef KT_POOL_DIFF_H
#define KT_POOL_DIFF_H

#include "config/name_table.h"
#include "pool/pool.h"

/* One server of either pool. Shares are fractions of all keys. */
typedef struct kt_diff_server {
    uint32_t counterpart; /* the same server in the other pool, or KT_NO_SERVER */
    bool untouched;       /* it is in both, with one weight */
    uint32_t first;       /* the first server of its own pool with its address */
    uint32_t first_there; /* the same in the other pool, if either lists the address under several
                           * names; else KT_NO_SERVER */
    double share;
    double renamed; /* in the pool after: what it gets from another name of its address */
    double moved;   /* what it loses, in the pool before; what it gains, in the pool after */
} kt_diff_server;

typedef struct kt_diff {
    ketama_change change;
    kt_diff_server *before; /* in each pool's file order */
    kt_diff_server *after;
    /* Unless empty, the pools' unhashed prefixes differ for the keys that start with this. Nobody
     * can tell how many those are, so every share is of them alone. */
    kt_span changed_prefix;
} kt_diff;

/* A server is the same in both pools if its identity on the ring is, or else its address. A key
 * that goes from one name of an address to another stays. The keys are those that start with
 * `within`, a route's prefix or empty. Clear `diff` either way. */
ketama_status kt_diff_compute(kt_diff *diff, const ketama_pool *before, const ketama_pool *after,
                              kt_span within, ketama_diag *diag);
void kt_diff_clear(kt_diff *diff);

/* ketama_pool_diff() for such keys. */
KT_SHARED ketama_status kt_pool_diff_within(const ketama_pool *before, const ketama_pool *after,
                                            kt_span within, ketama_change *change,
                                            ketama_diag *diag);

typedef enum kt_fate { KT_STAYS, KT_MOVES, KT_MOVES_NEEDLESSLY } kt_fate;

kt_fate kt_diff_fate(const kt_diff *diff, const kt_run *run);

/* Visits runs that cover every key without an unhashed prefix. Returns true if they are exact,
 * false if each is one key of a sample. A pool laid over itself gives its servers' shares. */
bool kt_pool_overlay(const ketama_pool *before, const ketama_pool *after, kt_run_visitor *visit,
                     void *context);

#endif
