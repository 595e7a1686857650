#include "connection/node.h"

#include <stdio.h>
#include <stdlib.h>

enum { CAS_MARK_SHIFT = 40 };

/* Connections to close once the lock is let go. */
typedef struct discards {
    kt_connection *own;
    kt_connection *inherited;
} discards;

typedef struct kt_waiter {
    kt_condition condition;
    int64_t max_connections;
    struct kt_waiter *next;
} kt_waiter;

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
        node->open = 0;
        node->line = NULL;
    }
    return unwanted;
}

static void unlock_node(kt_node *node, discards unwanted)
{
    /* Only the first is woken, and it wakes the next as it leaves. */
    kt_waiter *first = node->line;
    if (first != NULL && (node->idle != NULL || node->open < first->max_connections ||
                          kt_health_is_down(&node->health)))
        kt_condition_signal(&first->condition);
    kt_unlock(node);
    close_all(unwanted.own, false);
    close_all(unwanted.inherited, true);
}

static void discard(kt_node *node, kt_connection *connection, discards *unwanted)
{
    node->open--;
    if (connection != NULL) {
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
        discard(node, connection, unwanted);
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
    kt_hints_clear(&node->backlog.hints);
    kt_doubts_clear(&node->backlog.doubts);
    free(node);
}

void kt_node_close_idle(kt_node *node, kt_time idle_before)
{
    discards unwanted = lock_node(node);
    discard_idle(node, idle_before, &unwanted);
    unlock_node(node, unwanted);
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

static bool issue_ticket(const kt_target *target, kt_ticket *ticket, kt_time now,
                         discards *unwanted)
{
    kt_node *node = target->node;
    discard_idle(node, now - target->settings->idle_timeout, unwanted);
    *ticket = (kt_ticket){.connection = take_idle(node, target->options)};
    ticket->reused = ticket->connection != NULL;
    if (ticket->reused)
        return true;

    if (node->open >= target->settings->max_connections)
        discard_idle(node, KT_NEVER, unwanted); /* they were made with other settings */
    if (node->open >= target->settings->max_connections)
        return false;
    node->open++;
    node->connects++;
    return true;
}

/* `self` is NULL for a call that is not in line, which may not pass those that are. */
static kt_admission try_admission(const kt_target *target, kt_ticket *ticket, const kt_waiter *self,
                                  kt_time now, discards *unwanted)
{
    kt_node *node = target->node;
    if (!kt_health_allows(&node->health, now))
        return KT_SERVER_DOWN;
    return node->line == self && issue_ticket(target, ticket, now, unwanted) ? KT_ADMITTED
                                                                             : KT_SERVER_BUSY;
}

/* NULL gives the end of the line. */
static kt_waiter **link_to(kt_node *node, const kt_waiter *waiter)
{
    kt_waiter **link = &node->line;
    while (*link != waiter)
        link = &(*link)->next;
    return link;
}

static kt_admission wait_in_line(const kt_target *target, kt_ticket *ticket, kt_time deadline,
                                 discards *unwanted)
{
    kt_node *node = target->node;
    kt_waiter self = {.max_connections = target->settings->max_connections};
    kt_condition_init(&self.condition);
    *link_to(node, NULL) = &self;
    kt_admission admission = KT_SERVER_BUSY;
    for (bool in_time = true; in_time && admission == KT_SERVER_BUSY;) {
        in_time = kt_condition_wait(node, &self.condition, deadline);
        admission = try_admission(target, ticket, &self, kt_now(), unwanted);
    }
    *link_to(node, &self) = self.next;
    kt_condition_clear(&self.condition);
    return admission;
}

kt_admission kt_node_check_out(const kt_target *target, kt_ticket *ticket, kt_time now,
                               kt_time deadline, bool patient)
{
    kt_node *node = target->node;
    discards unwanted = lock_node(node);
    kt_admission admission = try_admission(target, ticket, NULL, now, &unwanted);
    if (admission == KT_SERVER_BUSY && patient)
        admission = wait_in_line(target, ticket, deadline, &unwanted);
    if (admission == KT_ADMITTED)
        ticket->is_retry = kt_health_begin(&node->health, deadline);
    unlock_node(node, unwanted);
    return admission;
}

static void count_requests(ketama_server_stats *stats, const kt_request *request)
{
    for (; request != NULL; request = request->next) {
        ketama_status status = request->reply.status;
        bool read = kt_verb_reads(request->command.verb);
        stats->calls++;
        stats->hits += read && status == KETAMA_OK;
        stats->misses += read && status == KETAMA_NOT_FOUND;
        stats->errors += !kt_status_answered(status);
        stats->timeouts += status == KETAMA_TIMEOUT;
    }
}

static void count_latency(ketama_server_stats *stats, kt_time latency)
{
    size_t bucket = 0;
    while (bucket < KETAMA_LATENCY_BUCKETS - 1 && latency > (kt_time)KETAMA_LATENCY_FIRST_BOUND_NS
                                                                << bucket)
        bucket++;
    stats->latency[bucket]++;
    stats->latency_sum_ns += (uint64_t)latency;
}

static void take_back(const kt_target *target, const kt_visit *visit, discards *unwanted)
{
    kt_node *node = target->node;
    kt_connection *connection = visit->ticket.connection;
    if (!visit->ticket.reused && !visit->broken && node->lost > 0) {
        node->lost--;
        node->stats.reconnects++;
    }
    node->lost += visit->broken && visit->ticket.reused;
    if (visit->stale)
        discard_idle(node, visit->started, unwanted);

    if (visit->broken || connection == NULL || node->open > target->settings->max_connections) {
        discard(node, connection, unwanted);
        return;
    }
    connection->idle_since = visit->finished;
    connection->next_idle = node->idle;
    node->idle = connection;
}

void kt_node_check_in(const kt_target *target, const kt_visit *visit)
{
    kt_node *node = target->node;
    discards unwanted = lock_node(node);
    take_back(target, visit, &unwanted);
    if (visit->verdict == KT_ANSWERED)
        kt_health_note_answer(&node->health, visit->finished);
    else if (visit->verdict == KT_FAILED)
        kt_health_note_failure(&node->health, target->settings, visit->ticket.is_retry,
                               visit->finished);
    count_requests(&node->stats, visit->requests);
    if (visit->requests != NULL)
        count_latency(&node->stats, visit->finished - visit->started);
    unlock_node(node, unwanted);
}

void kt_node_count(kt_node *node, const kt_request *requests)
{
    kt_lock(node);
    count_requests(&node->stats, requests);
    kt_unlock(node);
}

bool kt_node_is_down(kt_node *node)
{
    kt_lock(node);
    bool down = kt_health_is_down(&node->health);
    kt_unlock(node);
    return down;
}

void kt_node_copy_stats(kt_node *node, ketama_server_stats *stats)
{
    discards unwanted = lock_node(node);
    *stats = node->stats;
    stats->down = kt_health_is_down(&node->health);
    stats->distrusted = node->backlog.doubts.any;
    stats->connections = (uint64_t)node->open;
    stats->hints = node->backlog.hints.count;
    unlock_node(node, unwanted);
}
