/* Reading one server's table of notes; client/note.h describes it. */
#ifndef CLI_CENSUS_NOTE_TABLE_H
#define CLI_CENSUS_NOTE_TABLE_H

#include "client/note.h"

#include <semaphore.h>

typedef struct cli_found_note {
    kt_note note;
    char *text; /* that it points into */
} cli_found_note;

/* Starts zeroed. */
typedef struct cli_note_table {
    cli_found_note *notes;
    size_t count;
    char failure[KT_REASON_SIZE]; /* empty if the server answered */
    kt_note_key unreadable;       /* a slot that holds something else; empty if there is none */
    bool is_full;
} cli_note_table;

/* Adds what the server has in that scope. A table must be read in little time, so threads that find
 * large ones take `turns`. */
void cli_note_table_read(cli_note_table *table, const kt_target *server, uint64_t scope,
                         sem_t *turns);

void cli_note_table_clear(cli_note_table *table);

#endif
