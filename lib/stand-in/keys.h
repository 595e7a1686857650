/* From a program's key to an operation: its prefix, what is hashed, and its expiry. */
#ifndef KT_STAND_IN_KEYS_H
#define KT_STAND_IN_KEYS_H

#include "client/call.h"
#include "stand-in/errors.h"

/* One call of a routed handle, for one key or many. */
typedef struct kt_keyed_call {
    kt_call call;
    kt_routed_handle *routed;
    kt_span prefix;
    kt_span group; /* of a _by_key call, else empty */
} kt_keyed_call;

/* Refuses what the real library refuses, with the last error set. */
bool kt_key_is_valid(kt_routed_handle *routed, kt_span key);

/* End it with kt_call_end(). Nothing of the program's may be called until then: PHP's allocator and
 * callbacks need not return. */
void kt_keyed_call_begin(kt_keyed_call *keyed, kt_routed_handle *routed, ketama_client *client,
                         kt_span group);

/* Gives the operation its key and its `choices`, or else a reply that says why not. */
void kt_keyed_call_name(kt_keyed_call *keyed, kt_span key, kt_operation *operation,
                        kt_choices *choices);

/* An expiry as the server reads it from the protocol that the handle is set to. */
kt_ttl kt_ttl_for(const memcached_st *memcached, time_t expiry);

#endif
