/* What each server of a topology says of itself, beside what each pool expects of it. */
#ifndef CLI_SERVERS_SURVEY_H
#define CLI_SERVERS_SURVEY_H

#include "admin/server_stats.h"
#include "cli/exit.h"
#include "connection/topology.h"

typedef struct cli_vitals {
    bool up;
    const char *note; /* why a server that is up has no figures, or NULL */
    char failure[KT_REASON_SIZE];
    kt_time latency;
    kt_server_figures figures;
    const kt_pool_config *first_config; /* to list it */
    bool shared;                        /* another file lists it too */
} cli_vitals;

/* A server in one pool. Both shares are of all the pool's copies, taking those that are out of
 * sight on a down server to be as many as expected. */
typedef struct cli_standing {
    const cli_vitals *vitals; /* NULL for a further name of an address: the first stands for all */
    double item_share;
    double expected_share;
} cli_standing;

typedef struct cli_survey {
    const kt_topology *topology;
    cli_vitals *vitals;       /* by the topology's servers */
    cli_standing **standings; /* by pool config, then in file order */
    uint32_t down;
} cli_survey;

/* `topology` must outlive the survey. */
cli_survey cli_survey_take(const kt_topology *topology);
void cli_survey_clear(cli_survey *survey);

/* The exit status of `status`. Says how many of the servers are down, if any is. */
cli_exit cli_judge_down(uint64_t down, uint64_t count);

#endif
