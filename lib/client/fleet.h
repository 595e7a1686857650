/* A plan, with a node behind each of its servers: all that one call needs, for as long as it runs.
 */
#ifndef KT_CLIENT_FLEET_H
#define KT_CLIENT_FLEET_H

#include "client/credentials.h"
#include "client/node.h"
#include "client/plan.h"

/* For one realm. */
typedef struct kt_wiring {
    kt_credentials credentials;
    kt_target *targets; /* in file order */
} kt_wiring;

typedef struct kt_fleet {
    kt_plan plan;
    kt_wiring *wirings;        /* by the realm's index */
    const kt_target **servers; /* the first target for each address; each holds its node */
    uint32_t server_count;
    bool direct;          /* each key has one server, which is believed */
    kt_time idle_timeout; /* the shortest of any realm's */
    _Atomic kt_time next_tidying;
} kt_fleet;

typedef struct kt_fleet_options {
    const kt_fleet *previous; /* hands on its nodes; may be NULL */
    kt_sources *sources;      /* remembers the files; may be NULL */
    bool prefer_meta;         /* for a tool that needs its verbs; only SASL stands in the way */
} kt_fleet_options;

/* Connects to nothing yet. On failure *out is NULL. */
ketama_status kt_fleet_load(kt_fleet **out, const char *path, kt_fleet_options options,
                            ketama_diag *diag);
void kt_fleet_free(kt_fleet *fleet);

static inline const kt_target *kt_fleet_target(const kt_fleet *fleet, const kt_realm *realm,
                                               uint32_t server)
{
    return &fleet->wirings[realm->index].targets[server];
}

/* Now and then, closes the connections that have been idle too long. There is no thread to do it.
 */
void kt_fleet_tidy(kt_fleet *fleet, kt_time now);

#endif
