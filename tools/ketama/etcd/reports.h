/* What each host's agent says of itself. In etcd a report is a JSON object, to which later releases
 * may add members:
 *
 *     {"format": 1, "revision": 7, "fingerprint": "16 hex digits", "error": "", "ahead": false,
 *      "release": "1.0.0", "file": "/etc/ketama.conf", "time": SECONDS_SINCE_1970}
 */
#ifndef CLI_ETCD_REPORTS_H
#define CLI_ETCD_REPORTS_H

#include "etcd/kv.h"

#define CLI_AGENT_DUPLICATE_ERROR \
    "two agents use this host name; restart one of them with a different --host"

/* No text is NULL. It came from etcd, so escape it for output. */
typedef struct cli_agent_report {
    const char *host;
    cli_revision revision; /* that the host's clients have had time to load; 0 for none */
    uint64_t fingerprint;  /* of that revision */
    const char *error;     /* why the host cannot follow, or "" */
    const char *release;
    const char *file;
    kt_time time; /* of the report, since 1970 by the host's clock */
    bool alive;   /* otherwise it is silent, and this is the last that it said */
    bool ahead;   /* it keeps files that were published later than those in etcd */
    char *texts;  /* in a list, the allocation that holds them */
} cli_agent_report;

typedef struct cli_agent_reports {
    cli_agent_report *list; /* sorted by host */
    size_t count;
    cli_revision published; /* the pool's revision at the same moment; 0 if there is none */
} cli_agent_reports;

/* A report that cannot be read, or a name that two agents use, is listed with an error. Clear
 * `reports` either way. */
ketama_status cli_agent_reports_read(cli_etcd *etcd, cli_agent_reports *reports, ketama_diag *diag);
void cli_agent_reports_clear(cli_agent_reports *reports);

/* True if the host holds nothing up: it is alive, has no error, and has loaded `published`. */
static inline bool cli_agent_follows(const cli_agent_report *report, cli_revision published)
{
    return report->alive && report->error[0] == '\0' && report->revision == published;
}

/* Deletes a silent host's report. KETAMA_NOT_FOUND if it has none, KETAMA_EXISTS if its agent is
 * alive, and KETAMA_BAD_ARGUMENT if no host can have that name. */
ketama_status cli_agent_forget(cli_etcd *etcd, const char *host, ketama_diag *diag);

/* The report as it is stored, for the caller to free. */
char *cli_agent_report_encode(const cli_agent_report *report);

#endif
