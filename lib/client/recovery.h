/* Hinted invalidation: a server that missed writes is not believed about their keys, and is sent a
 * delete for each when it answers again.
 *
 * If the hints overflow, nothing that it holds is believed until it is back. Then it is asked for a
 * fresh cas value, the floor, which tells items written since from the older ones. The floor is
 * that of the item KT_FLOOR_KEY, which stays there so that sweep and migrate can tell them apart
 * too. */
#ifndef KT_CLIENT_RECOVERY_H
#define KT_CLIENT_RECOVERY_H

#include "client/dispatch.h"

/* How far a server could be believed about one key, just before a command was sent to it. */
typedef struct kt_trust {
    uint64_t floor; /* an item with a cas up to this is stale: 0 if none is, UINT64_MAX if any is */
    uint64_t sequence;
    bool hinted;
    bool settled; /* no write that timed out can still be applied */
} kt_trust;

kt_trust kt_trust_of(const kt_target *target, kt_span key);

/* True if the hit that came back under that trust may be stale. */
bool kt_trust_doubts(kt_trust trust, const kt_errand *read);

/* Takes note of how a write went: a hint if the server missed it, and the end of one if it replaced
 * the whole item. */
void kt_note_write(const kt_errand *write, kt_trust trust);

typedef struct kt_recovery_time {
    kt_time last_start; /* of a round trip */
    kt_time deadline;
} kt_recovery_time;

/* Sends a server what it is owed, if it is answering and no other thread is at it. */
void kt_recover(const kt_target *target, kt_recovery_time time);

#endif
