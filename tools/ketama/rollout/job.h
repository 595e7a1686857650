/* One run of a rollout, which the files of this folder share.
 *
 * It takes the fleet from a source pool to a target: from the old to the new, or under --rollback
 * the other way. So going back is no procedure of its own. The same stages serve, from wherever the
 * pool file happens to be:
 *
 *     BEFORE ---> KEEPING ---> MOVING ---> AFTER
 *                                ^           ^
 *     MOVING_AWAY ---> KEEPING_AWAY ---------+
 */
#ifndef CLI_ROLLOUT_JOB_H
#define CLI_ROLLOUT_JOB_H

#include "cli/output.h"
#include "connection/topology.h"
#include "live/options.h"
#include "rollout/depot.h"

typedef enum cli_stage {
    CLI_BEFORE,       /* the source alone */
    CLI_KEEPING,      /* step 1 of the handoff to the target */
    CLI_MOVING,       /* its step 2 */
    CLI_AFTER,        /* the target alone */
    CLI_KEEPING_AWAY, /* step 1 of a handoff from the target, which is being undone */
    CLI_MOVING_AWAY,  /* its step 2 */
    CLI_NO_STAGE      /* the pool file is none of those */
} cli_stage;

typedef struct cli_stage_facts {
    cli_step step;
    bool target_is_own;     /* else the source is the file's own pool */
    int number;             /* as the runbook counts */
    const char *meaning[2]; /* on the way to the new pool, and on the way back */
} cli_stage_facts;

extern const cli_stage_facts cli_stages[CLI_NO_STAGE];

typedef struct cli_job {
    /* What was asked. */
    const char *draft; /* may be NULL */
    bool rolls_back;
    bool unattended;        /* nobody is there to fix things, or to read a table */
    const char *deploy;     /* may be NULL */
    const char *expendable; /* a list of servers to give up if they are dead; may be NULL */
    kt_time wait;
    cli_live_options options;
    FILE *out; /* for the account of the work */

    cli_depot depot;
    cli_record record;
    bool has_work;
    bool is_fresh; /* it begins here, and has changed nothing yet */
    cli_stage stage;
    bool needs_handoff;
    kt_topology *source;
    kt_topology *target;
    kt_topology *present;
    kt_buffer draft_text;
    kt_topology *wanted; /* the draft's, if another rollout must end first */

    /* Of the present stage. */
    bool is_deployed;
    kt_time deployed_at;

    kt_buffer given_up; /* a list; `options` points to it */
    uint64_t swept;
    uint64_t moved;
    json_t *holdups; /* those that ended the last wait: objects with `host` and `reason` */
} cli_job;

kt_span cli_source_text(const cli_job *job);
kt_span cli_target_text(const cli_job *job);

/* Of those two, the pool file's own at that stage, and the one that its handoff names. */
kt_span cli_own_text(const cli_job *job, cli_stage stage);
kt_span cli_other_text(const cli_job *job, cli_stage stage);

/* Of a pool file with that text in the depot's place. Reports a failure and returns NULL. */
kt_topology *cli_topology_of(const cli_job *job, kt_span text);

/* Loads the source, the target and the present anew, so that none remembers a server as down. */
cli_exit cli_job_load(cli_job *job);

cli_exit cli_job_save(cli_job *job);

bool cli_has_server(const kt_topology *topology, const char *address);

/* Adds a line to the account. */
void cli_job_say(const cli_job *job, const char *format, ...) KT_PRINTF(2);

/* Closes the depot too. */
void cli_job_clear(cli_job *job);

#endif
