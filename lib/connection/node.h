/* What a client keeps for one address: connections, health, counters and hints. A reload hands
 * nodes on, so an unchanged server keeps all of them. */
#ifndef KT_CONNECTION_NODE_H
#define KT_CONNECTION_NODE_H

#include "base/lock.h"
#include "policy/doubts.h"
#include "policy/health.h"
#include "policy/hints.h"
#include "route/target.h"

#include <ketama/stats.h>

/* One run of a server, from a start with no items to its end. */
typedef struct kt_server_run {
    uint64_t started; /* by its own clock, in seconds; 0 if unknown */
    uint64_t process;
    bool young; /* so another run could yet start in the same second */
} kt_server_run;

enum { KT_NAMESPACE_LIMIT = 16 };

/* What a review of a server's doubts goes by; see review.h. */
typedef struct kt_outage {
    bool overflowed;  /* missed writes become doubts, until the server is back and has a floor */
    bool late_writes; /* one of them was sent, and may yet be applied */
    bool gives_no_stats;
    kt_time last_missed;
    kt_time last_missed_date;
    kt_server_run run;      /* that the doubts are about */
    size_t namespace_count; /* of the missed writes; past the limit, no sweep ends the doubts */
    uint64_t namespaces[KT_NAMESPACE_LIMIT];
} kt_outage;

/* What this client knows a server to have missed; see recovery.h. */
typedef struct kt_backlog {
    kt_hints hints;
    uint64_t sequence; /* counts missed writes */
    kt_time last_doubt;
    kt_doubts doubts;
    kt_outage outage;
    uint64_t reviewed_connects;
    kt_time next_review;
} kt_backlog;

/* Which keys a read may move to a server; see intake.h. */
typedef struct kt_intake {
    uint64_t asked_connects; /* `dials` when it last told its settings */
    bool never_evicts;
    bool has_refused;
    size_t refused_length; /* and so it would any longer value */
} kt_intake;

typedef struct kt_node {
    atomic_size_t references;
    uint64_t cas_mark; /* tells this server's cas values from another's */
    atomic_bool has_backlog;
    kt_try_lock recovering;

    /* Under kt_lock(node). */
    unsigned epoch;         /* of the process that made the connections */
    kt_connection *idle;    /* the last used first */
    int64_t open;           /* idle or in use */
    struct kt_waiter *line; /* the calls that wait for a connection, in order of arrival */
    uint64_t connects;
    uint64_t lost; /* connections that broke and have not been replaced */
    kt_health health;
    kt_backlog backlog;
    kt_intake intake;
    ketama_server_stats stats;
} kt_node;

/* NULL without memory. */
kt_node *kt_node_create(const char *address);
kt_node *kt_node_retain(kt_node *node);
void kt_node_release(kt_node *node);

typedef enum kt_admission { KT_ADMITTED, KT_SERVER_BUSY, KT_SERVER_DOWN } kt_admission;

/* The right to one connection. */
typedef struct kt_ticket {
    kt_connection *connection; /* NULL if a new one is to be made */
    bool reused;
    bool is_retry; /* of a down server */
} kt_ticket;

/* With `patient`, waits until `deadline` for a connection to come free. */
kt_admission kt_node_check_out(const kt_target *target, kt_ticket *ticket, kt_time now,
                               kt_time deadline, bool patient);

typedef enum kt_verdict { KT_ANSWERED, KT_FAILED, KT_NO_VERDICT } kt_verdict;

/* How a ticket was used. */
typedef struct kt_visit {
    kt_ticket ticket;
    kt_verdict verdict;
    bool broken;
    bool stale; /* it had broken while idle, as its siblings probably have */
    kt_time started;
    kt_time finished;
    const kt_request *requests; /* to count; NULL if they will be sent again */
} kt_visit;

void kt_node_check_in(const kt_target *target, const kt_visit *visit);

/* Counts requests that never got a ticket. */
void kt_node_count(kt_node *node, const kt_request *requests);

void kt_node_close_idle(kt_node *node, kt_time idle_before);
bool kt_node_is_down(kt_node *node);
void kt_node_copy_stats(kt_node *node, ketama_server_stats *stats);

#endif
