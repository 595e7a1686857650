#include "connection/node.h"

#include <stdio.h>
#include <stdlib.h>

enum { CAS_MARK_SHIFT = 40 };

#define CEILING_TIME KT_SECOND
#define LONG_IDLE (100 * KT_MILLISECOND)

/* Connections to close once the lock is let go. */
typedef struct discards {
    kt_connection *own;
    kt_connection *inherited;
} discards;

static void close_all(kt_connection *connection, bool inherited)
{
    for (kt_connection *next = NULL; connection != NULL; connection = next) {
        next = connection->next_idle;
        connection->transport->close(connection, inherited);
    }
}

/* A forked child starts with no connection: two processes on one socket would swap replies. */
static discards lock_node(kt_node *node)
{
    discards unwanted = {0};
    kt_lock(node);
    if (node->epoch != kt_process_epoch()) {
        node->epoch = kt_process_epoch();
        unwanted.inherited = node->idle;
        node->idle = NULL;
        memset(node->open, 0, sizeof node->open);
        memset(node->proven, 0, sizeof node->proven);
        node->line = NULL;
        node->backlog.overdue_writes = 0;
    }
    return unwanted;
}

static int64_t limit_of(const kt_node *node, int64_t max_connections)
{
    return node->ceiling > 0 ? KT_MIN(node->ceiling, max_connections) : max_connections;
}

static void unlock_node(kt_node *node, discards unwanted)
{
    /* Only the first is woken, and it wakes the next as it leaves. */
    kt_waiter *first = node->line;
    if (first != NULL &&
        (node->idle != NULL || node->open[KT_POOLED] < limit_of(node, first->max_connections)))
        kt_wake(first->waker);
    atomic_store_explicit(&node->has_idle, node->idle != NULL, memory_order_relaxed);
    kt_unlock(node);
    close_all(unwanted.own, false);
    close_all(unwanted.inherited, true);
}

static void discard(kt_node *node, kt_connection *connection, kt_custody custody,
                    discards *unwanted)
{
    node->open[custody]--;
    if (connection != NULL) {
        node->proven[custody] -= connection->proven;
        connection->next_idle = unwanted->own;
        unwanted->own = connection;
    }
}

static void discard_idle(kt_node *node, kt_time idle_before, discards *unwanted)
{
    for (kt_connection **link = &node->idle; *link != NULL;) {
        kt_connection *connection = *link;
        if (connection->idle_since >= idle_before) {
            link = &connection->next_idle;
            continue;
        }
        *link = connection->next_idle;
        discard(node, connection, KT_POOLED, unwanted);
    }
}

kt_node *kt_node_create(const char *address)
{
    kt_node *node = calloc(1, sizeof *node);
    if (node == NULL)
        return NULL;
    uint64_t hash = kt_xxh3(address, strlen(address), 0);
    atomic_init(&node->references, 1);
    node->cas_mark = hash << CAS_MARK_SHIFT;
    node->id = kt_server_id(address);
    atomic_init(&node->doorbell, kt_fresh_id()); /* so the first use reads the log */
    node->epoch = kt_process_epoch();
    node->health.seed = hash + (uint64_t)kt_wall_time();
    snprintf(node->stats.address, sizeof node->stats.address, "%s", address);
    return node;
}

kt_node *kt_node_retain(kt_node *node)
{
    atomic_fetch_add(&node->references, 1);
    return node;
}

void kt_node_release(kt_node *node)
{
    if (atomic_fetch_sub(&node->references, 1) != 1)
        return;
    close_all(node->idle, node->epoch != kt_process_epoch());
    kt_backlog_clear(&node->backlog);
    free(node);
}

void kt_node_close_idle(kt_node *node, kt_time idle_before)
{
    if (!atomic_load_explicit(&node->has_idle, memory_order_relaxed))
        return;
    discards unwanted = lock_node(node);
    discard_idle(node, idle_before, &unwanted);
    unlock_node(node, unwanted);
}

kt_admission kt_node_admit(kt_node *node, kt_time now, kt_time deadline)
{
    if (!atomic_load(&node->is_down))
        return KT_SERVER_UP;
    discards unwanted = lock_node(node);
    kt_admission admission = KT_SERVER_DOWN;
    if (kt_health_allows(&node->health, now))
        admission = kt_health_begin(&node->health, deadline) ? KT_SERVER_RETRIED : KT_SERVER_UP;
    if (admission == KT_SERVER_RETRIED)
        discard_idle(node, KT_NEVER, &unwanted);
    unlock_node(node, unwanted);
    return admission;
}

const char *kt_node_failure(kt_node *node, char room[KT_REASON_SIZE])
{
    kt_lock(node);
    memcpy(room, node->failure, KT_REASON_SIZE);
    kt_unlock(node);
    return room;
}

bool kt_node_wants_probe(kt_node *node, kt_time now, bool insists)
{
    kt_health *health = &node->health;
    kt_lock(node);
    bool has_backlog = !kt_backlog_is_empty(&node->backlog);
    if (insists && has_backlog)
        health->retry_at = now;
    bool wants = kt_health_is_down(health) ? kt_health_allows(health, now)
                                           : has_backlog && health->answering_since == 0;
    kt_unlock(node);
    return wants;
}

bool kt_node_has_pending_hints(kt_node *node)
{
    kt_lock(node);
    const kt_backlog *backlog = &node->backlog;
    bool is_owed = backlog->hints.count > 0 || (backlog->doubts.any && backlog->outage.overflowed);
    kt_unlock(node);
    return is_owed;
}

static kt_connection *take_idle(kt_node *node, const kt_connect_options *options)
{
    kt_connection **link = &node->idle;
    while (*link != NULL && (*link)->options_id != options->id)
        link = &(*link)->next_idle;
    kt_connection *connection = *link;
    if (connection != NULL)
        *link = connection->next_idle;
    return connection;
}

/* False if there is neither an idle connection nor room for a new one. */
static bool find_pooled(const kt_target *target, const kt_connect_options *options,
                        kt_ticket *ticket, discards *unwanted)
{
    kt_node *node = target->node;
    kt_time now = ticket->issued_at;
    kt_connection *connection = take_idle(node, options);
    if (connection != NULL && now - connection->idle_since <= target->settings->idle_timeout) {
        ticket->connection = connection;
        ticket->was_idle = now - connection->idle_since >= LONG_IDLE;
        return true;
    }
    if (connection != NULL)
        discard(node, connection, KT_POOLED, unwanted);
    if (now >= node->ceiling_until)
        node->ceiling = 0;
    int64_t limit = limit_of(node, ticket->max_connections);
    if (node->open[KT_POOLED] >= limit)
        discard_idle(node, KT_NEVER, unwanted); /* they are too old, or have other options */
    return node->open[KT_POOLED] < limit;
}

/* NULL gives the end of the line. */
static kt_waiter **link_to(kt_node *node, const kt_waiter *waiter)
{
    kt_waiter **link = &node->line;
    while (*link != waiter && *link != NULL)
        link = &(*link)->next;
    return link;
}

static void set_in_line(kt_node *node, kt_waiter *waiter, bool in_line)
{
    if (in_line && !waiter->in_line) {
        waiter->next = NULL;
        *link_to(node, NULL) = waiter;
    } else if (!in_line && waiter->in_line) {
        *link_to(node, waiter) = waiter->next;
    }
    waiter->in_line = in_line;
}

bool kt_node_check_out(const kt_target *target, const kt_connect_options *options,
                       kt_ticket *ticket, kt_waiter *waiter, kt_time now)
{
    kt_node *node = target->node;
    kt_custody custody = ticket->custody;
    *ticket = (kt_ticket){
        .custody = custody, .max_connections = target->settings->max_connections, .issued_at = now};
    discards unwanted = lock_node(node);
    bool is_next = node->line == NULL || node->line == waiter;
    bool issued =
        custody == KT_OWNED || (is_next && find_pooled(target, options, ticket, &unwanted));
    waiter->max_connections = ticket->max_connections;
    set_in_line(node, waiter, !issued);
    if (issued && ticket->connection == NULL) {
        ticket->has_siblings = node->open[custody]++ > 0;
        node->connects++;
    }
    unlock_node(node, unwanted);
    return issued;
}

void kt_node_leave_line(kt_node *node, kt_waiter *waiter)
{
    discards unwanted = lock_node(node);
    set_in_line(node, waiter, false);
    unlock_node(node, unwanted);
}

kt_refusal kt_node_judge_refusal(kt_node *node, kt_custody custody, bool said_full, kt_time now)
{
    kt_lock(node);
    kt_refusal refusal = said_full && node->proven[KT_POOLED] + node->proven[KT_OWNED] > 0
                             ? KT_SERVER_FULL
                             : KT_SERVER_FAILED;
    int64_t others = said_full ? node->open[KT_POOLED] - 1 : node->proven[KT_POOLED];
    if (custody == KT_POOLED && others > 0) {
        refusal = KT_SHARE_OTHERS;
        node->ceiling = others;
        node->ceiling_until = now + CEILING_TIME;
    }
    kt_unlock(node);
    return refusal;
}

static void count(ketama_server_stats *stats, const kt_report *report)
{
    stats->calls += report->calls;
    stats->hits += report->hits;
    stats->misses += report->misses;
    stats->errors += report->errors;
    stats->timeouts += report->timeouts;
    if (report->latency == 0)
        return;
    size_t bucket = 0;
    while (bucket < KETAMA_LATENCY_BUCKETS - 1 &&
           report->latency > (kt_time)KETAMA_LATENCY_FIRST_BOUND_NS << bucket)
        bucket++;
    stats->latency[bucket]++;
    stats->latency_sum_ns += (uint64_t)report->latency;
}

static void judge(kt_node *node, const kt_ticket *ticket, const kt_report *report, kt_time now)
{
    /* Connections that were all forgotten while idle are one failure, however many calls took them.
     */
    bool counted =
        ticket != NULL && ticket->was_idle && node->idle_discarded_at > ticket->issued_at;
    /* The settling time runs from the first answer, and `now` may be from before a slow disk. */
    if (report->answered)
        kt_health_note_answer(&node->health, node->health.answering_since == 0 ? kt_now() : now);
    if (report->failed_under != NULL && !counted)
        kt_health_note_failure(&node->health, report->failed_under, report->was_retry, now);
    if (report->failed_under != NULL && report->reason != NULL)
        snprintf(node->failure, sizeof node->failure, "%s", report->reason);
    if (atomic_load_explicit(&node->is_down, memory_order_relaxed) ==
        kt_health_is_down(&node->health))
        return;
    atomic_store(&node->is_down, kt_health_is_down(&node->health));
    for (kt_waiter *waiter = node->line; waiter != NULL; waiter = waiter->next)
        kt_wake(waiter->waker);
}

static void note_proof(kt_node *node, const kt_ticket *ticket)
{
    ticket->connection->proven = true;
    node->proven[ticket->custody]++;
    if (node->lost > 0) {
        node->lost--;
        node->stats.reconnects++;
    }
}

static void take_back(kt_node *node, const kt_ticket *ticket, kt_ticket_fate fate, kt_time now,
                      discards *unwanted)
{
    kt_connection *connection = ticket->connection;
    node->lost += fate == KT_BROKEN && connection != NULL && connection->proven;
    if (fate != KT_RETURNED || node->open[KT_POOLED] > ticket->max_connections) {
        discard(node, connection, ticket->custody, unwanted);
        return;
    }
    connection->idle_since = now;
    connection->next_idle = node->idle;
    node->idle = connection;
}

void kt_node_report(kt_node *node, const kt_ticket *ticket, const kt_report *report, kt_time now)
{
    discards unwanted = lock_node(node);
    count(&node->stats, report);
    judge(node, ticket, report, now);
    if (report->had_overdue_writes)
        kt_backlog_count_overdue(&node->backlog, report->overdue_writes, kt_now());
    if (report->suspects_idle && ticket != NULL) {
        discard_idle(node, ticket->issued_at, &unwanted);
        node->idle_discarded_at = now;
    }
    if (report->answered && ticket != NULL && !ticket->connection->proven)
        note_proof(node, ticket);
    if (report->fate != KT_STILL_IN_USE && ticket != NULL)
        take_back(node, ticket, report->fate, now, &unwanted);
    unlock_node(node, unwanted);
}

void kt_node_copy_stats(kt_node *node, ketama_server_stats *stats)
{
    discards unwanted = lock_node(node);
    *stats = node->stats;
    stats->down = kt_health_is_down(&node->health);
    stats->distrusted = node->backlog.doubts.any;
    stats->connections = (uint64_t)(node->open[KT_POOLED] + node->open[KT_OWNED]);
    stats->hints = node->backlog.hints.count;
    stats->hint_overflows = node->backlog.overflows;
    unlock_node(node, unwanted);
}
