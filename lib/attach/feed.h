/* The pool file that an attached handle and all its clones follow. Threads share it freely. */
#ifndef KT_ATTACH_FEED_H
#define KT_ATTACH_FEED_H

#include "pool/reloader.h"

typedef struct kt_feed {
    kt_reloader reloader; /* of a ketama_pool */
    atomic_size_t references;
    _Atomic ketama_status status; /* of the last reload */
    ketama_diag failure;          /* under the feed's lock */
} kt_feed;

/* Fails as ketama_pool_load() does, and on a file that a libmemcached handle cannot obey. */
ketama_status kt_feed_open(kt_feed **out, const char *path, ketama_diag *diag);

kt_feed *kt_feed_retain(kt_feed *feed);

/* NULL is harmless. */
void kt_feed_release(kt_feed *feed);

/* KETAMA_OK, unless the file is bad now and the pool is an older one. */
ketama_status kt_feed_status(kt_feed *feed, ketama_diag *diag);

#endif
