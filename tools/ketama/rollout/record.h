/* What a rollout remembers, so that it can be resumed or undone. The step is not part of it: the
 * pool file tells that, so the two cannot disagree.
 *
 * It is kept in `.NAME.rollout` beside the pool file, or in etcd under the pool's key `rollout`. It
 * is a line of JSON, to which later releases may add members, and then the bytes of each file in
 * turn: the old pool, the new one, and in etcd the routed files that those name.
 *
 *     {"format": 1, "finished": false, "back": false, "switched": false, "deploys": false,
 *      "skipped": "PREFIX ...", "unswept": "ADDRESS ...",
 *      "files": [{"name": "", "size": 120}, {"name": "", "size": 140}, ...]}
 */
#ifndef CLI_ROLLOUT_RECORD_H
#define CLI_ROLLOUT_RECORD_H

#include "fleet/bundle.h"

enum { CLI_OLD_POOL, CLI_NEW_POOL, CLI_FIRST_ROUTED_FILE };

/* Zeroed, it is that of a pool which has had no rollout. */
typedef struct cli_record {
    cli_bundle files; /* the two pools are without any handoff */
    bool finished;
    bool back;         /* it ends at the old pool */
    bool switched;     /* some client may have been at a step 2 */
    bool deploys;      /* hosts get its steps from --deploy */
    kt_buffer skipped; /* the list of --skip */
    /* A list of the servers that left with keys on them. It outlasts the rollout, since they may
     * return in a later one. */
    kt_buffer unswept;
} cli_record;

static inline bool cli_record_exists(const cli_record *record)
{
    return record->files.count > 0;
}

static inline kt_span cli_record_pool(const cli_record *record, size_t which)
{
    return kt_buffer_span(&record->files.files[which].bytes);
}

/* Makes it that of a new rollout. The spans must not be its own. */
void cli_record_begin(cli_record *record, kt_span old, kt_span new);

/* Puts a server on the unswept list, or takes it off. */
void cli_record_note_server(cli_record *record, const char *address, bool is_unswept);

/* The caller clears the result. */
kt_buffer cli_record_encode(const cli_record *record);

/* Gives NULL, or why `stored` is no record. Clear the zeroed `record` either way. */
const char *cli_record_decode(cli_record *record, kt_span stored);

void cli_record_clear(cli_record *record);

/* Whether the record beside the pool file `path` is of an unfinished rollout from or to the pool in
 * that file. It reports nothing. */
bool cli_has_unfinished_rollout(const char *path);

#endif
