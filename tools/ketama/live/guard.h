/* Tells leftovers from the live keys of a pool that the file describes wrongly. Both are on servers
 * that do not own them, but live keys are
 *
 *   recent     a server's newest writes have their share of them, and either
 *   many       about as many as chance would misplace, as under a wrong dialect,
 *   clustered  whole arcs of the ring, as under a wrong weight or a missing server, or
 *   related    keys that start alike, as under a missing route. */
#ifndef CLI_LIVE_GUARD_H
#define CLI_LIVE_GUARD_H

#include "live/classify.h"
#include "live/dump.h"

/* About one server's keys, or one prefix's. Starts zeroed. */
typedef struct cli_evidence {
    uint64_t keys;
    uint64_t strays;
    double by_chance;      /* the strays that an unrelated placement would give */
    uint64_t newest_stray; /* on the server at hand, whose cas values count its writes */
    uint64_t newer_keys;   /* at their replicas, and written after it */
} cli_evidence;

/* As cli_guard_note() and cli_guard_note_again(). */
void cli_evidence_note(cli_evidence *seen, const kt_dump_item *item,
                       const cli_placement *placement);
void cli_evidence_note_again(cli_evidence *seen, const kt_dump_item *item);

/* True if no key is at a replica, or the strays are recent and a large share, however few. */
bool cli_evidence_contradicts_file(const cli_evidence *seen);

typedef struct cli_guard cli_guard;

/* The inventory must have been polled. */
cli_guard *cli_guard_create(const cli_inventory *inventory);
void cli_guard_free(cli_guard *guard);

/* Notes a key that the file has a say in: one at a replica, or a stray that nothing explains. */
void cli_guard_note(cli_guard *guard, const cli_server *server, const kt_dump_item *item,
                    const cli_placement *placement);

/* Once all of a server's keys are noted, and if it has strays, show it the others again. */
bool cli_guard_wants_second_look(const cli_guard *guard, const cli_server *server);
void cli_guard_note_again(cli_guard *guard, const cli_server *server, const kt_dump_item *item);

/* Why the strays look live, for the caller to free; NULL if they do not. */
char *cli_guard_objection(cli_guard *guard);

#endif
