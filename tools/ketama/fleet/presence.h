/* An agent's keys in etcd: its report, and the lease that shows it to be alive. While the report
 * stays the same, nothing is written. */
#ifndef CLI_FLEET_PRESENCE_H
#define CLI_FLEET_PRESENCE_H

#include "etcd/reports.h"

typedef struct cli_presence cli_presence;

/* Sends nothing yet. `path` is the pool file's. `etcd` and `host` must outlive the presence. */
cli_presence *cli_presence_open(cli_etcd *etcd, const char *host, const char *path, kt_time ttl);

/* Has etcd show `report`, and renews the lease if that is due. It logs what goes wrong. Returns
 * when to call again at the latest. */
kt_time cli_presence_keep(cli_presence *presence, const cli_agent_report *report);

/* Has the next call check what etcd shows, which may have been restored. */
void cli_presence_recheck(cli_presence *presence);

/* Marks the host silent, if etcd answers soon. The report stays. Close the connection next. */
void cli_presence_close(cli_presence *presence);

#endif
