/* One near cache's values, in one mapping of a fixed size. Any thread may call.
 *
 * Values lie end to end in a ring, so nothing fragments. The oldest makes way for a new one. But if
 * it has been read it is spared, and copied to the other end, so a scan of cold keys displaces only
 * its like. Once spared values fill half of the ring, each must go on being read to stay.
 *
 * Each bucket of the index is a seqlock: a lookup copies the value, and then checks that the bucket
 * has not changed meanwhile. It takes the store's lock only if it has. */
#ifndef KT_ENGINE_NEAR_STORE_H
#define KT_ENGINE_NEAR_STORE_H

#include "protocol/request.h"

typedef struct kt_near_store kt_near_store;

typedef struct kt_near_key {
    kt_span name;
    uint64_t hash; /* of the name, and of all else that decides its server */
} kt_near_key;

/* A read of a key. */
typedef struct kt_near_read {
    kt_time began;
    uint64_t stamp; /* the key's, at that time; see near_writes.h */
    bool decisive;  /* its cas is one that a write can use */
    bool refreshes; /* it is a load's, which must learn from the server when a refresh is due */
} kt_near_read;

/* `size` covers the index and each value's overhead too. NULL without memory. */
kt_near_store *kt_near_store_create(size_t size);
void kt_near_store_free(kt_near_store *store);

/* True if it has a value that can answer the read. `reply` then has a copy. */
bool kt_near_store_find(kt_near_store *store, kt_near_key key, kt_near_read read, kt_reply *reply);

/* Keeps a copy of the read's reply until `expires`, in place of any from an earlier read. Returns
 * how many good values it dropped to make room. */
size_t kt_near_store_put(kt_near_store *store, kt_near_key key, kt_near_read read,
                         const kt_reply *reply, kt_time expires);

/* False of a value so large that it would push out too many others. */
bool kt_near_store_takes(const kt_near_store *store, kt_near_key key, size_t length);

size_t kt_near_store_bytes(kt_near_store *store);

#endif
