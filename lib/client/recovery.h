/* Hinted invalidation: a server that missed writes is not believed about their keys, and is sent a
 * delete for each when it answers again.
 *
 * If the hints overflow, their keys become doubts, which take little memory but cannot be listed.
 * Such a key is believed again once this client has replaced it there, or review.h ends all the
 * doubts. Cas values cannot tell which items are newer than the outage: before 1.6.24 the server
 * gives new ones to items that it moves in memory, and from 1.6.27 any client can choose one. */
#ifndef KT_CLIENT_RECOVERY_H
#define KT_CLIENT_RECOVERY_H

#include "client/dispatch.h"

/* How far a server could be believed about one key, just before a command was sent to it. */
typedef struct kt_trust {
    uint64_t sequence;
    bool suspect; /* what it holds may be stale */
    bool settled; /* no write that timed out can still be applied */
} kt_trust;

kt_trust kt_trust_of(const kt_target *target, kt_span key);

/* Takes note of how a write went: a hint if the server missed it, and the end of one if it replaced
 * the whole item. */
void kt_note_write(const kt_routed_request *write, kt_trust trust);

typedef struct kt_recovery_time {
    kt_time last_start; /* of a round trip */
    kt_time deadline;
} kt_recovery_time;

/* Sends a server what it is owed, if it is answering and no other thread is at it. */
void kt_recover(const kt_target *target, kt_recovery_time time);

/* For a command that would delete a suspect item first: makes sure that the doubt is about this
 * run of the server, or another's lock or counter could go. */
void kt_confirm_doubt(const kt_target *target, kt_span key, kt_time deadline);

#endif
