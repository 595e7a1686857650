/* Lets one call of a process at a time write a replicated key. Two writes at once could reach the
 * replicas in different orders, and leave them different for good. */
#ifndef KT_CLIENT_GATE_H
#define KT_CLIENT_GATE_H

#include "base/lock.h"

/* The hashes of the keys that one call writes. */
typedef struct kt_claim {
    uint64_t *hashes;
    size_t count;
    kt_condition *condition; /* NULL unless the call is waiting */
    struct kt_claim *next;
} kt_claim;

/* Starts zeroed. */
typedef struct kt_gate {
    kt_claim *claims;
    unsigned epoch;
} kt_gate;

/* Waits until no other call has any of the keys, and takes them all. False at the deadline. */
bool kt_gate_enter(kt_gate *gate, kt_claim *claim, kt_time deadline);
void kt_gate_leave(kt_gate *gate, const kt_claim *claim);

#endif
