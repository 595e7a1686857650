#include "engine/link_turns.h"

#include "engine/link_replies.h"
#include "transport/descriptors.h"

/* No server restarts this fast. */
#define JUST_USED KT_MILLISECOND

/* After this part of the timeout with no progress, a server counts as silent. */
enum { SILENCE_SHARE = 8 };

static const kt_target *target_of(const kt_queue *queue)
{
    return kt_routed(queue->first)->target;
}

static bool has_connection(const kt_link *link)
{
    return link->has_ticket && link->ticket.connection != NULL;
}

static bool is_looking_up(const kt_link *link)
{
    return link->helper != NULL && link->type == &kt_meta_link;
}

static void abandon_lookup(kt_link *link)
{
    kt_helper_abandon(link->helper);
    kt_link_end_helper(link);
}

/* Connections. */

static void report(kt_link *link, kt_ticket_fate fate)
{
    link->report.fate = fate;
    link->report.was_retry = link->is_retry;
    /* A helper's connection is not ours to look at. */
    bool has_ticket = link->has_ticket && link->helper == NULL;
    kt_node_report(link->node, has_ticket ? &link->ticket : NULL, &link->report, link->engine->now);
    link->is_retry &= !link->report.answered && link->report.failed_under == NULL;
    link->report = (kt_report){0};
}

static void give_up_connection(kt_link *link, kt_ticket_fate fate)
{
    kt_engine *engine = link->engine;
    kt_engine_watch(engine, &link->watch, -1, 0);
    if (fate == KT_BROKEN && has_connection(link))
        link->type->cut_off(link);
    if (link->batch.length > 0)
        kt_link_drop_ghosts(link);
    report(link, fate);
    link->batch.failure = KETAMA_OK;
    link->batch.blameless = link->has_ticket = link->was_blamed = false;
    link->ticket.connection = NULL;
    link->progress = 0;
    if (link->is_borrowed) {
        link->is_borrowed = false;
        engine->borrowed_connections--;
        kt_let_next_try(engine, &engine->descriptor_line);
    }
}

#define DOWN "the server is down: "
#define RETRYING " (retrying in the background)"

/* Fails the queue's requests if their server is down, unless they are its retry. */
static bool passes_health(kt_link *link, kt_queue *queue)
{
    kt_time now = link->engine->now;
    if (link->engine->never_retries && atomic_load(&link->node->is_down)) {
        char reason[sizeof DOWN + KT_REASON_SIZE + sizeof RETRYING] = DOWN;
        kt_node_failure(link->node, reason + strlen(DOWN));
        memcpy(reason + strlen(reason), RETRYING, sizeof RETRYING);
        kt_link_fail_all(link, queue, KETAMA_UNAVAILABLE,
                         kt_engine_keep_reason(link->engine, reason));
        return false;
    }
    kt_admission admission =
        kt_node_admit(link->node, now, KT_MIN(queue->first->deadline, now + link->patience));
    if (admission == KT_SERVER_DOWN) {
        kt_link_fail_all(link, queue, KETAMA_UNAVAILABLE,
                         "the server is down; it will be retried after a pause");
        return false;
    }
    if (admission == KT_SERVER_UP)
        return true;
    if (has_connection(link) && link->helper == NULL && link->batch.length == link->ghosts)
        give_up_connection(link, KT_BROKEN);
    link->is_retry = true;
    return true;
}

/* A command that cannot be sent twice must not be the one to find its connection dead. */
static bool is_safe_to_use(const kt_link *link)
{
    kt_connection *connection = link->ticket.connection;
    if (!kt_connection_is_intact(connection))
        return false;
    bool just_used = link->engine->now - connection->idle_since < JUST_USED;
    return link->care == KT_JUST_SEND || (link->care == KT_CHECK_UNLESS_JUST_USED && just_used) ||
           connection->transport->seems_open(connection);
}

static bool check_out(kt_link *link)
{
    const kt_target *target = target_of(&link->waiting);
    kt_engine *engine = link->engine;
    while ((link->has_ticket = kt_node_check_out(target, kt_link_options(link, target),
                                                 &link->ticket, &link->waiter, engine->now))) {
        if (link->ticket.connection == NULL || is_safe_to_use(link))
            return true;
        link->report.suspects_idle = true;
        give_up_connection(link, KT_BROKEN);
    }
    kt_event_move(&link->turn, &engine->sleepers);
    return false;
}

/* A call to more servers than there are descriptors goes in waves. One that has no connection to
 * wait for tries all the same. */
static bool get_ticket(kt_link *link)
{
    kt_engine *engine = link->engine;
    if ((!link->is_retry && !passes_health(link, &link->waiting)) || !check_out(link))
        return false;
    kt_supply supply = link->ticket.connection != NULL
                           ? KT_AMPLE
                           : kt_descriptor_supply(engine->helpers, engine->borrowed_connections);
    if (supply == KT_EXHAUSTED && engine->borrowed_connections > 0) {
        give_up_connection(link, KT_CLOSED);
        kt_link_join_line(link, &engine->descriptor_line);
        return false;
    }
    link->care = KT_JUST_SEND;
    link->is_kept = supply == KT_AMPLE;
    link->is_borrowed = link->ticket.custody == KT_POOLED || !link->is_kept;
    engine->borrowed_connections += link->is_borrowed;
    kt_link_note_progress(link);
    return true;
}

/* Timers. */

static bool owes_only_ghosts(const kt_link *link)
{
    return link->helper == NULL && has_connection(link) && link->batch.length == link->ghosts &&
           link->type->holdup(link) != NULL;
}

static bool is_idle(const kt_link *link)
{
    return link->live == 0 && link->helper == NULL && link->line == NULL && !owes_only_ghosts(link);
}

static kt_time idle_until(const kt_link *link)
{
    return link->heard_at + (has_connection(link) ? link->idle_timeout : link->patience);
}

static void set_timer(kt_link *link)
{
    kt_time due = link->due;
    if (owes_only_ghosts(link))
        due = KT_MIN(due, link->gives_up_at);
    else if (kt_engine_is_async(link->engine) && is_idle(link))
        due = idle_until(link);
    kt_engine_set_timer(link->engine, &link->timer, due);
}

static void take_expired(kt_link *link, kt_queue *queue, kt_queue *expired)
{
    kt_queue rest = {0};
    for (kt_request *request = NULL; (request = kt_queue_pop(queue)) != NULL;) {
        bool late = request->deadline <= link->engine->now;
        link->due = late ? link->due : KT_MIN(link->due, request->deadline);
        kt_queue_push(late ? expired : &rest, request);
    }
    *queue = rest;
}

static const char *describe_wait(const kt_link *link)
{
    if (link->waiter.in_line)
        return "timed out waiting for a free connection; see max-connections";
    return link->line == &link->engine->descriptor_line
               ? "timed out waiting for a free file descriptor; raise ulimit -n"
               : KT_NEVER_SENT;
}

static void expire(kt_link *link)
{
    kt_queue expired = {0};
    link->due = KT_NEVER;
    bool can_tell = has_connection(link) && link->helper == NULL;
    if (can_tell)
        link->type->expire(link, &expired);
    take_expired(link, &link->waiting, &expired);

    const char *holdup = can_tell ? link->type->holdup(link) : NULL;
    if (is_looking_up(link))
        holdup = "timed out looking up the host name";
    if (holdup != NULL && expired.first != NULL)
        kt_link_blame_silence(link, kt_routed(expired.first));
    bool is_dead = can_tell && holdup != NULL && expired.first != NULL &&
                   link->engine->now >= link->gives_up_at;
    kt_link_fail_all(link, &expired, KETAMA_TIMEOUT, holdup != NULL ? holdup : describe_wait(link));
    /* Reads with time left can go again, so they need not keep others on a dead connection. */
    if (is_dead && link->type == &kt_meta_link && link->batch.failure == KETAMA_OK &&
        kt_link_recall_reads(link)) {
        give_up_connection(link, KT_BROKEN);
        kt_link_schedule(link);
    }
    take_expired(link, &link->incoming, &expired);
    kt_link_fail_all(link, &expired, KETAMA_TIMEOUT, KT_NEVER_SENT);
}

static void on_timer(kt_event *timer)
{
    kt_link *link = KT_OWNER(timer, kt_link, timer);
    kt_time now = link->engine->now;
    if (link->due <= now)
        expire(link);
    else if (kt_engine_is_async(link->engine) && is_idle(link) && now >= idle_until(link)) {
        kt_link_destroy(link);
        return;
    }
    if (owes_only_ghosts(link) && link->batch.failure == KETAMA_OK && now >= link->gives_up_at) {
        give_up_connection(link, KT_BROKEN);
        kt_link_schedule(link);
    }
    kt_link_settle(link);
}

/* Turns. */

static void come_to_rest(kt_link *link)
{
    link->due = KT_NEVER;
    link->is_retry = false;
    if (link->waiter.in_line) {
        kt_node_leave_line(link->node, &link->waiter);
        kt_event_cancel(&link->turn);
    }
}

static kt_ticket_fate fate_of_borrowed(const kt_link *link)
{
    if (!has_connection(link))
        return KT_CLOSED;
    if (link->type->holdup(link) != NULL)
        return KT_BROKEN;
    return link->is_kept ? KT_RETURNED : KT_CLOSED;
}

void kt_link_settle(kt_link *link)
{
    /* A handle's next request can use the answer, but a call has none. */
    if (link->live == 0 && is_looking_up(link) && !kt_engine_is_async(link->engine))
        abandon_lookup(link);
    if (link->helper == NULL && link->has_ticket) {
        kt_link_collect(link);
        if (link->batch.failure != KETAMA_OK) {
            kt_link_share_out_failure(link);
            give_up_connection(link, KT_BROKEN);
            kt_link_schedule(link);
        } else if (link->live == 0 && link->is_borrowed) {
            give_up_connection(link, fate_of_borrowed(link));
        }
    }
    /* A call's counts can wait until it gives its connection back. */
    const kt_report *news = &link->report;
    bool urgent = news->errors > 0 || news->had_overdue_writes ||
                  (news->answered && (link->is_retry || !link->is_borrowed));
    if (urgent)
        report(link, KT_STILL_IN_USE);
    if (link->live == 0)
        come_to_rest(link);
    set_timer(link);
}

/* Or one frozen server would fill the handle, and other servers' keys would be refused. */
static bool is_clogged(const kt_link *link)
{
    const kt_engine *engine = link->engine;
    return engine->silent_requests > 0 &&
           (link->live > engine->silent_requests || link->bytes > engine->silent_bytes) &&
           (link->waiting.first != NULL || link->batch.length > 0) &&
           engine->now - link->heard_at >= link->patience / SILENCE_SHARE;
}

static void admit_incoming(kt_link *link)
{
    const kt_settings *settings = target_of(&link->incoming)->settings;
    link->patience = settings->timeout;
    link->idle_timeout = settings->idle_timeout;
    if (is_clogged(link))
        kt_link_fail_all(
            link, &link->incoming, KETAMA_UNAVAILABLE,
            "the server is not answering, and too many requests are already waiting for it");
    else if (passes_health(link, &link->incoming))
        kt_queue_append(&link->waiting, &link->incoming);
}

static void advance(kt_link *link)
{
    if (link->helper != NULL && !kt_helper_is_done(link->helper)) {
        kt_event_move(&link->turn, &link->engine->sleepers);
        return;
    }
    if (!link->has_ticket && (link->waiting.first == NULL || !get_ticket(link)))
        return;
    if (link->round_left == 0) {
        link->round_began = link->engine->now;
        link->round_left = link->live + link->ghosts;
    }
    link->type->advance(link);
}

static void take_turn(kt_event *turn)
{
    kt_link *link = KT_OWNER(turn, kt_link, turn);
    kt_event_list *line = link->line;
    link->line = NULL;
    if (link->due <= link->engine->now) {
        expire(link);
        kt_link_settle(link);
        kt_event_cancel(turn);
    }
    if (link->incoming.first != NULL)
        admit_incoming(link);
    advance(link);
    kt_link_settle(link);
    if (line != NULL && link->line != line)
        kt_let_next_try(link->engine, line);
}

void kt_link_init(kt_link *link, kt_engine *engine, const kt_link_type *type, kt_node *node,
                  uint64_t options_id)
{
    bool is_async = kt_engine_is_async(engine);
    link->engine = engine;
    link->type = type;
    link->node = is_async ? kt_node_retain(node) : node; /* it may outlast every topology */
    link->options_id = options_id;
    link->due = KT_NEVER;
    link->heard_at = engine->now;
    link->turn.fire = take_turn;
    link->timer.fire = on_timer;
    link->watch.ready = type->ready;
    link->waiter.waker = &engine->waker;
    link->ticket.custody = is_async ? KT_OWNED : KT_POOLED;
}

void kt_link_destroy(kt_link *link)
{
    if (is_looking_up(link))
        abandon_lookup(link);
    if (link->has_ticket)
        give_up_connection(link, owes_only_ghosts(link) ? KT_BROKEN : KT_CLOSED);
    kt_event_cancel(&link->turn);
    kt_event_cancel(&link->timer);
    *link->in_bucket = link->next_in_bucket;
    if (link->next_in_bucket != NULL)
        link->next_in_bucket->in_bucket = link->in_bucket;
    link->engine->link_count--;
    kt_node_release(link->node);
    kt_engine_free(link->engine, link);
}
