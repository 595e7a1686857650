/* What a client says of itself under `announce`, and when. It has no thread: a blocking call leaves
 * a note that is due before its own command, and an async handle has a timer (beacon.h). However
 * many of those share a client, each note is left once. */
#ifndef KT_CLIENT_ANNOUNCER_H
#define KT_CLIENT_ANNOUNCER_H

#include "client/posting.h"
#include "pool/reloader.h"

typedef enum kt_way_in {
    KT_BY_LIBRARY,
    KT_BY_ASYNC,
    KT_BY_STAND_IN,
    KT_BY_PROXY,
    KT_UNANNOUNCED /* it leaves no note */
} kt_way_in;

typedef struct kt_announcer {
    kt_reloader *reloader;
    _Atomic kt_way_in way_in;
    char host[KT_HOST_SIZE];

    _Atomic kt_time next_check;
    atomic_uint_least64_t upheavals; /* as of the last check */

    /* Under kt_lock(announcer). */
    unsigned epoch; /* of the process that has this id */
    uint64_t id;
    uint64_t serial;
    uint64_t digest; /* of the last note */
    kt_time next_note;
    unsigned failures; /* in a row */

    kt_try_lock posting; /* guards the blocking calls' places */
    kt_note_places places;
} kt_announcer;

/* $KETAMA_HOST, or else the host's name. Returns `room`. */
const char *kt_host_name(char room[KT_HOST_SIZE]);

/* For a zeroed announcer. */
void kt_announcer_init(kt_announcer *announcer, kt_reloader *reloader);
void kt_announcer_clear(kt_announcer *announcer);

/* Changes with each reload, failed or not, and with fork(). A check is then due at once. */
static inline uint64_t kt_upheavals(const kt_reloader *reloader)
{
    return atomic_load(&reloader->reloads) + atomic_load(&reloader->failed_reloads) +
           kt_process_epoch();
}

/* If a note is due, fills in the posting's note, failures and topology, and returns true. The
 * caller then runs the posting, and hands it to kt_announcer_conclude(). */
bool kt_announcer_check(kt_announcer *announcer, const kt_topology *topology, kt_posting *posting);
void kt_announcer_conclude(kt_announcer *announcer, kt_posting *posting);

/* All of that for a blocking call, whose topology announces. */
void kt_announce_on_the_way(kt_announcer *announcer, const kt_topology *topology, kt_arena *arena);

#endif
