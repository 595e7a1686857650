/* What a client keeps for one address: connections, health, counters and hints. A reload hands
 * nodes on, so an unchanged server keeps all of them. Nothing here waits. */
#ifndef KT_CONNECTION_NODE_H
#define KT_CONNECTION_NODE_H

#include "base/lock.h"
#include "connection/waker.h"
#include "policy/intake.h"
#include "store/hint_log.h"

#include <ketama/stats.h>

/* Blocking calls take turns with pooled connections. An async handle has its own. */
typedef enum kt_custody { KT_POOLED, KT_OWNED, KT_CUSTODIES } kt_custody;

/* A place in the line for a pooled connection. Starts zeroed but for `waker`. */
typedef struct kt_waiter {
    kt_waker *waker;
    bool in_line;
    int64_t max_connections;
    struct kt_waiter *next;
} kt_waiter;

typedef struct kt_node {
    atomic_size_t references;
    atomic_size_t listings;    /* those of them that topologies hold */
    uint64_t cas_mark;         /* see kt_routed_request */
    uint64_t id;               /* in the hint folder */
    _Atomic uint32_t doorbell; /* as it was before the hint log was last read */
    atomic_bool is_down;
    atomic_bool may_get_hints; /* some pool that keeps them has listed it */
    atomic_bool has_backlog;
    atomic_bool has_idle;
    kt_try_lock recovering;
    atomic_int repair_credit; /* see client/repair_choice.h */

    /* The prober's own. */
    bool was_seen_down;
    bool was_seen_distrusted;
    int seen_store_error;
    const kt_hint_dir *seen_hint_dir;

    /* Under kt_lock(node). */
    unsigned epoch;               /* of the process that made the connections */
    kt_connection *idle;          /* the last used first */
    kt_time idle_discarded_at;    /* for being suspect */
    int64_t open[KT_CUSTODIES];   /* idle or in use */
    int64_t proven[KT_CUSTODIES]; /* those of them that have been answered on */
    int64_t ceiling;              /* for pooled connections, since the server took no more */
    kt_time ceiling_until;
    kt_waiter *line; /* in order of arrival */
    uint64_t connects;
    uint64_t lost; /* connections that broke and have not been replaced */
    kt_health health;
    char failure[KT_REASON_SIZE]; /* the last that counted against it */
    kt_backlog backlog;
    kt_log_position hint_log;
    bool has_missed_write; /* of this client's */
    int store_error;       /* of the last use of the hint log; see store/hint_dir.h */
    kt_intake intake;
    ketama_server_stats stats;
} kt_node;

/* NULL without memory. */
kt_node *kt_node_create(const char *address);
kt_node *kt_node_retain(kt_node *node);
void kt_node_release(kt_node *node);

typedef enum kt_admission { KT_SERVER_UP, KT_SERVER_RETRIED, KT_SERVER_DOWN } kt_admission;

/* Whether to send to the server. KT_SERVER_RETRIED is the one retry of a down server, which has
 * until `deadline` to report, and gets a new connection. */
kt_admission kt_node_admit(kt_node *node, kt_time now, kt_time deadline);

/* Why the server last failed. Returns `room`. */
const char *kt_node_failure(kt_node *node, char room[KT_REASON_SIZE]);

/* True if the server is down and its retry is due, or if it is owed deletes and has not answered
 * lately. With `insists`, the retry of a server that is owed deletes is due now. */
bool kt_node_wants_probe(kt_node *node, kt_time now, bool insists);

/* True if the server has missed writes, and has had neither their deletes nor a mark that says so.
 */
bool kt_node_has_pending_hints(kt_node *node);

/* The right to one connection. */
typedef struct kt_ticket {
    kt_connection *connection; /* NULL if a new one is to be made */
    kt_custody custody;
    int64_t max_connections;
    kt_time issued_at;
    bool has_siblings; /* other connections to the server are open */
    bool was_idle;     /* for long enough that something on the way may have forgotten it */
} kt_ticket;

/* `ticket` comes with its custody. Returns false, with `waiter` in line, if no pooled connection is
 * to be had; ask again when it is woken. */
bool kt_node_check_out(const kt_target *target, const kt_connect_options *options,
                       kt_ticket *ticket, kt_waiter *waiter, kt_time now);

void kt_node_leave_line(kt_node *node, kt_waiter *waiter);

typedef enum kt_refusal {
    KT_SERVER_FAILED,
    KT_SERVER_FULL, /* it serves connections that the caller cannot use */
    KT_SHARE_OTHERS /* check out again: for a while no more connections are made */
} kt_refusal;

/* What it means that a new connection has failed. `said_full` is true if the server said why. */
kt_refusal kt_node_judge_refusal(kt_node *node, kt_custody custody, bool said_full, kt_time now);

typedef enum kt_ticket_fate { KT_STILL_IN_USE, KT_RETURNED, KT_CLOSED, KT_BROKEN } kt_ticket_fate;

/* What has happened at a server since the last report. Starts zeroed. */
typedef struct kt_report {
    uint64_t calls, hits, misses, errors, timeouts;
    kt_time latency;        /* of a round trip; 0 for none */
    int64_t overdue_writes; /* more of them, or fewer; see kt_backlog */
    bool had_overdue_writes;

    bool answered;
    const kt_settings *failed_under; /* NULL unless the server then failed */
    const char *reason;              /* why a request failed, or NULL */
    bool was_retry;
    bool suspects_idle;  /* what befell this connection has probably befallen the idle ones */
    kt_ticket_fate fate; /* of the ticket */
} kt_report;

static inline void kt_report_count(kt_report *report, const kt_request *request)
{
    ketama_status status = request->reply.status;
    bool read = kt_verb_reads(request->command.verb);
    report->calls++;
    report->hits += read && status == KETAMA_OK;
    report->misses += read && status == KETAMA_NOT_FOUND;
    report->errors += !kt_status_answered(status);
    report->timeouts += status == KETAMA_TIMEOUT;
}

/* `ticket` is NULL for requests that never got one. */
void kt_node_report(kt_node *node, const kt_ticket *ticket, const kt_report *report, kt_time now);

void kt_node_close_idle(kt_node *node, kt_time idle_before);
void kt_node_copy_stats(kt_node *node, ketama_server_stats *stats);

#endif
