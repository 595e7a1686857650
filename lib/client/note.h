/* The notes that clients leave under `announce`, and where a server keeps them. Clients and tools
 * of every release share these, so the keys never change.
 *
 * Each server has a table of 256 rows of 256 slots for each scope, which is a hash of the namespace
 * and the name that `announce` gives. So notes can be listed without a key dump, and take bounded
 * room. Every item expires by the server's own clock.
 *
 *   ketama:client:SCOPE:ROW:COLUMN   a note
 *   ketama:client:SCOPE:ROW          "1": the row may have notes. Row 0 needs no such mark
 *   ketama:client:SCOPE:full         "1": some client found no slot
 *
 * A note is "1 ID SERIAL TIME FINGERPRINT STEP FLAGS WAY-IN RELEASE HOST": a version, five decimal
 * numbers, and words. FLAGS is "-" and then r (the last reload failed), h (it owes hints) and d (it
 * distrusts a server); other letters are ignored. HOST is all the rest.
 *
 * A client's own note is never changed. It adds another, and of those with one ID the highest
 * SERIAL counts. Where slots are short, the clients of a host that say the same share one note with
 * ID 0, which counts until it expires. TIME, in milliseconds, tells them when to renew it. */
#ifndef KT_CLIENT_NOTE_H
#define KT_CLIENT_NOTE_H

#include "connection/topology.h"

#define KT_NOTE_PREFIX "ketama:client:"

/* An active client writes a note this often. memcached counts whole seconds, so a note may expire a
 * second early; its successor is then still there for KT_NOTE_OVERLAP before that. */
#define KT_NOTE_PERIOD (2 * KT_SECOND)
#define KT_NOTE_OVERLAP (2 * KT_SECOND)
enum { KT_NOTE_TTL = 5 };

enum { KT_NOTE_ROWS = 256, KT_NOTE_COLUMNS = 256, KT_FIRST_SHARED_ROW = 64 };
enum { KT_NOTE_COPIES = 2, KT_NOTE_SIDES = 2 };
enum { KT_HOST_SIZE = 256, KT_NOTE_SIZE = 512, KT_NOTE_KEY_SIZE = 48 };

typedef struct kt_note {
    uint64_t id; /* 0 if it is shared */
    uint64_t serial;
    uint64_t written_at;

    /* What it says. */
    uint64_t fingerprint;
    uint64_t step; /* of a handoff; 0 outside one */
    bool reload_failed;
    bool owes_hints;
    bool distrusts;
    kt_span way_in;
    kt_span release;
    kt_span host;
} kt_note;

kt_span kt_note_write(const kt_note *note, char room[KT_NOTE_SIZE]);

/* False if `text` is no note of this version. The note's spans point into it. */
bool kt_note_read(kt_note *note, kt_span text);

/* A hash of what it says. */
uint64_t kt_note_digest(const kt_note *note);

typedef struct kt_note_key {
    char text[KT_NOTE_KEY_SIZE];
} kt_note_key;

kt_note_key kt_note_slot_key(uint64_t scope, unsigned row, unsigned column);
kt_note_key kt_note_row_key(uint64_t scope, unsigned row);
kt_note_key kt_note_full_key(uint64_t scope);

static inline bool kt_announces(const kt_route_table *routes)
{
    return routes->pools[0]->settings.announces;
}

/* Notes go to the servers of the main file, or of its cells. In a handoff they go to the other
 * side's too, since the next file, or the last, may name only those. */
typedef struct kt_note_side {
    const kt_pool_config *pool_config;
    uint64_t scope;
} kt_note_side;

/* Returns how many there are. */
size_t kt_note_sides(const kt_route_table *routes, kt_note_side sides[KT_NOTE_SIDES]);

/* A side's servers form a rota, in which cells take turns, so that neighbours do not fail
 * together. The servers of a smaller cell come up more than once. */
uint32_t kt_note_rota_length(const kt_pool_config *side);
const kt_target *kt_note_server(const kt_topology *topology, const kt_pool_config *side,
                                uint32_t position);

/* 1 with handoff-to, 2 with handoff-from, and otherwise 0. */
unsigned kt_note_step(const kt_route_table *routes);

/* A way to a server for notes alone. With a node of its own, it leaves the server's health, hints
 * and counters as they are. It keeps to classic commands, and never waits but under SASL. It must
 * not move. */
typedef struct kt_note_channel {
    kt_target target;
    kt_settings settings;
    kt_connect_options options;
} kt_note_channel;

void kt_note_channel_init(kt_note_channel *channel, const kt_target *server, kt_node *node);

#endif
