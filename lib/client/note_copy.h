/* Finding a slot for one copy of a note on one server. Mostly that is a single `add`. No client
 * ever overwrites a note that says something else, so none can hide another. */
#ifndef KT_CLIENT_NOTE_COPY_H
#define KT_CLIENT_NOTE_COPY_H

#include "client/note.h"
#include "engine/engine.h"

/* It must not move. */
typedef struct kt_note_copy {
    /* The owner zeroes it, and sets these. */
    const kt_note *note;
    uint64_t scope;
    uint64_t seed;    /* chooses among the slots for own notes */
    bool looks_first; /* for a shared note, which then takes one `get` */
    kt_time deadline;
    kt_note_channel channel;
    void (*on_done)(kt_engine *engine, struct kt_note_copy *copy, bool is_stored);

    unsigned own_tries;
    unsigned probes; /* slots for shared notes that were found to hold others */
    unsigned races;  /* lost for such a slot */
    kt_job job;
    kt_routed_request mark, slot;
    kt_note_key mark_key, slot_key;
    char text[KT_NOTE_SIZE];
} kt_note_copy;

void kt_note_copy_start(kt_engine *engine, kt_note_copy *copy);

/* Brings forward the deadline of a copy that is under way. */
void kt_note_copy_hurry(kt_engine *engine, kt_note_copy *copy, kt_time deadline);

/* True if it found no slot for a note of its own. */
bool kt_note_copy_was_crowded_out(const kt_note_copy *copy);

#endif
