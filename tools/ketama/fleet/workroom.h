/* An agent's private folder, .NAME.agent beside the file NAME. A lock on it keeps a second agent
 * off that file, and what is written in it can be renamed into place. */
#ifndef CLI_FLEET_WORKROOM_H
#define CLI_FLEET_WORKROOM_H

#include "base/span.h"

/* Starts zeroed. */
typedef struct cli_workroom {
    char *path; /* NULL unless it is held */
    int folder;
} cli_workroom;

/* Makes and locks the workroom of `file`, unless that very folder is held already. KETAMA_EXISTS if
 * another agent has it. */
ketama_status cli_workroom_hold(cli_workroom *room, const char *file, ketama_diag *diag);
void cli_workroom_leave(cli_workroom *room);

/* Replaces one of its files whole, and durably. */
ketama_status cli_workroom_save(const cli_workroom *room, const char *name, kt_span contents,
                                ketama_diag *diag);

#endif
