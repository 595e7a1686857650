/* A sweep, for `ketama sweep` and for a rollout. */
#ifndef CLI_LIVE_SWEEP_H
#define CLI_LIVE_SWEEP_H

#include "live/inventory.h"

typedef enum cli_report_style {
    CLI_NO_REPORT,
    CLI_BRIEF_REPORT, /* the keys by prefix, and their total */
    CLI_TEXT_REPORT,
    CLI_JSON_REPORT
} cli_report_style;

typedef struct cli_sweep_request {
    const kt_topology *topology; /* the one that the clients use */
    const kt_topology *also;     /* the pool that comes next or came before; may be NULL */
    const char *unswept;         /* a list of servers that left with their keys; may be NULL */
    cli_live_options options;
    bool also_has_just_ended;
    bool apply;
    bool drain;
    cli_report_style report;
} cli_sweep_request;

/* Reports any refusal or failure. `deleted`, unless NULL, grows by the keys that it deletes. */
cli_exit cli_sweep(const cli_sweep_request *request, uint64_t *deleted);

#endif
