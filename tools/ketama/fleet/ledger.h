/* What an agent remembers from one run to the next. It is the file "ledger" in its workroom:
 *
 *     {"format": 1, "pool": "web", "revision": 7, "time": NANOSECONDS_SINCE_1970,
 *      "delay": NANOSECONDS, "files": {"": "16 hex digits", "sessions.conf": ""}}
 *
 * "files" has those that it may replace, by their names in a bundle, each with a digest of what it
 * wrote there. The digest is empty for one that the pool file named before there was an agent. */
#ifndef CLI_FLEET_LEDGER_H
#define CLI_FLEET_LEDGER_H

#include "base/buffer.h"
#include "etcd/kv.h"
#include "fleet/workroom.h"

#include <jansson.h>

typedef struct cli_ledger {
    const char *pool;
    cli_revision revision; /* of the last publication that it began to put in place, or 0 */
    kt_time time;          /* of that publication */
    kt_time delay;         /* how long after that write clients may take to load it */
    json_t *files;
} cli_ledger;

/* False if there is none that can be read; the ledger is then empty. Clear it either way. */
bool cli_ledger_read(cli_ledger *ledger, const cli_workroom *room, const char *pool);
ketama_status cli_ledger_save(const cli_ledger *ledger, const cli_workroom *room,
                              ketama_diag *diag);
void cli_ledger_clear(cli_ledger *ledger);

/* `written` is NULL for a file that the agent takes over. */
void cli_ledger_add(cli_ledger *ledger, const char *name, const kt_buffer *written);

bool cli_ledger_has(const cli_ledger *ledger, const char *name);

/* True if those are the bytes that the agent wrote under that name. */
bool cli_ledger_wrote(const cli_ledger *ledger, const char *name, const kt_buffer *bytes);

#endif
