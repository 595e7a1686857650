/* What each server of a topology says of itself, beside what each pool expects of it. */
#ifndef CLI_SERVERS_SURVEY_H
#define CLI_SERVERS_SURVEY_H

#include "connection/topology.h"

typedef enum cli_statistic {
    CLI_ITEMS,
    CLI_BYTES,
    CLI_BYTE_LIMIT,
    CLI_EVICTIONS,
    CLI_HITS, /* with the touches, as are the misses */
    CLI_MISSES,
    CLI_TOUCH_HITS,
    CLI_TOUCH_MISSES,
    CLI_UPTIME,
    CLI_STATISTIC_COUNT
} cli_statistic;

/* A statistic that the server did not give, or a share that cannot be worked out. */
enum { CLI_UNKNOWN = -1 };

typedef struct cli_vitals {
    bool up;
    const char *note; /* why a server that is up has no figures, or NULL */
    char failure[KT_REASON_SIZE];
    char version[48];
    kt_time latency;
    int64_t statistics[CLI_STATISTIC_COUNT];
    const kt_pool_config *first_config; /* to list it */
    bool shared;                        /* another file lists it too */
} cli_vitals;

/* A server in one pool. Both shares are of all the pool's copies, taking those that are out of
 * sight on a down server to be as many as expected. */
typedef struct cli_standing {
    const cli_vitals *vitals;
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

/* Of the gets and touches since the server started, or CLI_UNKNOWN. */
double cli_hit_rate(const cli_vitals *vitals);

#endif
