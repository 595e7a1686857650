/* Leaving one note on two servers, and in a handoff on two of each side.
 *
 * The host's name chooses the servers, which spreads a fleet's notes over the pool. A copy that
 * fails moves on to the next server, and later notes follow it. Once each side has one copy, the
 * rest get only a moment more, so a frozen server holds nobody up. */
#ifndef KT_CLIENT_POSTING_H
#define KT_CLIENT_POSTING_H

#include "client/note_copy.h"

enum { KT_SERVERS_FOR_A_COPY = 4 };

/* Where one copy of the last note went. */
typedef struct kt_note_place {
    kt_node *node;  /* keeps the connection; may be NULL */
    uint32_t moves; /* on from the server that the host's name chooses */
    kt_time crowded_until;
} kt_note_place;

/* Starts zeroed. One posting uses it at a time. */
typedef struct kt_note_places {
    kt_note_place each[KT_NOTE_SIDES][KT_NOTE_COPIES];
} kt_note_places;

void kt_note_places_clear(kt_note_places *places);

/* Takes one copy from server to server until it is stored. */
typedef struct kt_courier {
    kt_note_copy copy;
    struct kt_posting *posting;
    size_t side;
    kt_note_place *place;
    const kt_target *server; /* that it is at, or has stored the copy on; else NULL */
    bool is_stored;
    uint32_t considered; /* servers */
    /* Those that it has left. A blocking engine's links point to them until its run ends. */
    kt_node *former_nodes[KT_SERVERS_FOR_A_COPY];
    size_t visits;
} kt_courier;

/* It must not move. */
typedef struct kt_posting {
    /* The owner zeroes it, and sets these. */
    kt_note note;
    unsigned failures; /* of the postings before; each makes this one more patient */
    const kt_topology *topology;
    kt_note_places *places;
    kt_job job; /* resumes when it is over */

    kt_time began;
    kt_time deadline;
    kt_note_side sides[KT_NOTE_SIDES];
    size_t side_count;
    kt_courier couriers[KT_NOTE_SIDES][KT_NOTE_COPIES];
} kt_posting;

void kt_posting_start(kt_engine *engine, kt_posting *posting);

/* For one that is over; on a blocking engine, after the run. True if each side has a copy. */
bool kt_posting_end(kt_posting *posting);

#endif
