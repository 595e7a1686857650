/* A pool as the original API shows it: an ascending array of mcs. */
#ifndef KT_COMPAT_VIEW_H
#define KT_COMPAT_VIEW_H

#include "pool/pool.h"

#include <ketama.h>

/* Nothing in it changes once it is built, but the count of references. */
typedef struct kt_view {
    atomic_size_t references;
    ketama_pool *pool;
    const kt_ring *ring;
    bool reversed; /* the ring keeps its points in descending order */
    mcs points[];
} kt_view;

/* Builds from a pool file's contents, unless the original API cannot express them. */
ketama_status kt_view_build(kt_view **out, kt_span bytes, const char *path, ketama_diag *diag);

kt_view *kt_view_retain(kt_view *view);

/* NULL is harmless. */
void kt_view_release(kt_view *view);

/* The point that `key` takes, by the rules of the pool's dialect. */
mcs *kt_view_find(kt_view *view, kt_span key);

#endif
