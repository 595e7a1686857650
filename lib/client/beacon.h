/* An async handle's timer for the client's notes, so that it is seen even while it is idle. */
#ifndef KT_CLIENT_BEACON_H
#define KT_CLIENT_BEACON_H

#include "client/upkeep.h"

/* It must not move. */
typedef struct kt_beacon {
    kt_upkeep *upkeep; /* the handle's */
    kt_event timer;
    uint64_t upheavals; /* as of the last check */
    bool is_posting;    /* the handle must run until it is not */
    kt_rcu_ref topology;
    kt_posting posting;
    kt_note_places places;
} kt_beacon;

/* For a zeroed beacon. */
void kt_beacon_open(kt_beacon *beacon, kt_upkeep *upkeep);

/* Notices a reload, which may have brought `announce` or a new fingerprint. */
void kt_beacon_check(kt_beacon *beacon);

void kt_beacon_close(kt_beacon *beacon);

#endif
