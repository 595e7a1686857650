#include "engine/link_replies.h"

#include "protocol/leases.h"

/* A server that had less than this part of the timeout is not blamed for using it up. */
enum { FAIR_CHANCE = 16 };

/* A request of the link's own, which has no job; see leases.h. */
typedef struct follow_up {
    kt_routed_request routed;
    kt_routed_request *original;
} follow_up;

static bool send_follow_up(kt_link *link, kt_routed_request *original)
{
    follow_up *next = kt_engine_allocate(link->engine, sizeof *next);
    if (next == NULL) {
        kt_take_follow_up(&original->request, (kt_reply){.status = KETAMA_NO_MEMORY});
        return false;
    }
    kt_request *request = &next->routed.request;
    request->command = kt_follow_up(&original->request);
    request->command.cas = request->command.cas != 0 ? kt_servers_own_cas(original) : 0;
    request->deadline = original->request.deadline;
    next->routed.target = original->target;
    next->original = original;
    kt_link_add(link, &next->routed);
    return true;
}

static kt_routed_request *take_follow_up(kt_link *link, follow_up *done)
{
    kt_routed_request *original = done->original;
    kt_take_follow_up(&original->request, done->routed.request.reply);
    kt_engine_free(link->engine, done);
    return original;
}

static void complete(kt_link *link, kt_routed_request *routed)
{
    kt_reply *reply = &routed->request.reply;
    reply->server = routed->target->server->address;
    reply->cas ^= reply->cas != 0 ? routed->target->cas_mark : 0;
    reply->in_doubt |= routed->sent_twice;
    kt_report_count(&link->report, &routed->request);
    link->live--;
    link->fetches -= kt_verb_fetches(routed->request.command.verb);
    link->bytes -= routed->request.command.value.length;
    link->engine->pending--;

    if (routed->job == NULL)
        routed = take_follow_up(link, (follow_up *)routed);
    if (routed->request.reply.loose_end == KT_NO_LOOSE_END || !send_follow_up(link, routed))
        kt_job_settle(link->engine, routed->job);
}

static void end_round_trip(kt_link *link)
{
    link->report.latency = KT_MAX(link->engine->now - link->round_began, 1);
    link->round_left = 0;
}

static void count_overdue(kt_link *link, const kt_request *ghost, int change)
{
    if (kt_verb_reads(ghost->command.verb) || kt_verb_lists(ghost->command.verb))
        return;
    link->report.overdue_writes += change;
    link->report.had_overdue_writes = true;
}

kt_request *kt_link_make_ghost(kt_link *link, const kt_request *request)
{
    kt_span key = request->command.key;
    const kt_verbatim *verbatim = request->command.verbatim;
    size_t verbatim_size = verbatim != NULL ? sizeof *verbatim : 0;
    kt_routed_request *ghost =
        kt_engine_allocate(link->engine, sizeof *ghost + verbatim_size + key.length);
    if (ghost == NULL)
        return NULL;
    ghost->request = *request;
    kt_command *command = &ghost->request.command;
    char *copies = (char *)(ghost + 1);
    command->value = (kt_span){0};
    if (verbatim != NULL)
        command->verbatim = memcpy(copies, verbatim, verbatim_size);
    if (key.length > 0)
        command->key.start = memcpy(copies + verbatim_size, key.start, key.length);
    link->ghosts++;
    count_overdue(link, request, 1);
    return &ghost->request;
}

static void free_ghost(kt_link *link, kt_request *ghost)
{
    count_overdue(link, ghost, -1);
    link->ghosts--;
    kt_reply_clear(&ghost->reply);
    kt_engine_free(link->engine, ghost);
}

static kt_queue empty_batch(kt_link *link)
{
    kt_queue live = {0};
    for (kt_request *request = NULL; (request = kt_queue_pop(&link->batch.requests)) != NULL;) {
        if (kt_is_ghost(request))
            free_ghost(link, request);
        else
            kt_queue_push(&live, request);
    }
    link->batch.length = 0;
    link->batch.unanswered = NULL;
    return live;
}

void kt_link_drop_ghosts(kt_link *link)
{
    empty_batch(link);
    link->round_left = 0;
}

void kt_link_collect(kt_link *link)
{
    kt_batch *batch = &link->batch;
    size_t count = 0;
    for (kt_request *request = NULL; (request = kt_batch_take_answered(batch)) != NULL; count++) {
        if (request->reply.reason == batch->quote)
            request->reply.reason = kt_engine_keep_reason(link->engine, batch->quote);
        if (kt_is_ghost(request))
            free_ghost(link, request);
        else
            complete(link, kt_routed(request));
    }
    if (count == 0)
        return;
    batch->quote[0] = '\0';
    link->report.answered = true;
    kt_link_note_progress(link);
    if (count < link->round_left)
        link->round_left -= count;
    else if (link->round_left > 0)
        end_round_trip(link);
}

static void fail(kt_link *link, kt_request *request, ketama_status status, const char *reason)
{
    request->reply =
        (kt_reply){.status = status, .reason = reason, .in_doubt = request->reply.in_doubt};
    complete(link, kt_routed(request));
}

void kt_link_fail_all(kt_link *link, kt_queue *queue, ketama_status status, const char *reason)
{
    if (queue->first != NULL && queue != &link->incoming && link->round_left > 0)
        end_round_trip(link);
    if (queue->first != NULL && link->report.failed_under != NULL && link->report.reason == NULL)
        link->report.reason = reason;
    for (kt_request *request = NULL; (request = kt_queue_pop(queue)) != NULL;)
        fail(link, request, status, reason);
}

void kt_link_blame_silence(kt_link *link, const kt_routed_request *expired)
{
    const kt_settings *settings = expired->target->settings;
    bool was_answered = link->helper == NULL && link->ticket.connection->proven;
    bool is_fair = (expired->job == NULL || !expired->job->impatient) &&
                   link->engine->now - link->heard_at >= settings->timeout / FAIR_CHANCE;
    link->report.suspects_idle |= was_answered && (is_fair || link->ticket.was_idle);
    /* The silence may be this connection's alone, so it counts once however many requests wait. */
    if (is_fair && !(was_answered && link->was_blamed)) {
        link->report.failed_under = settings;
        link->was_blamed = true;
    }
}

typedef enum cause {
    REFUSED,     /* the server has room for no more connections, and serves the others */
    ONE_REQUEST, /* the first broke it, through no fault of the rest */
    HUNG_UP,     /* after it had worked: a restart, or something on the way */
    TIMED_OUT,   /* the first request did, on a transport that has no ghosts */
    FATAL
} cause;

/* A proxy such as twemproxy hangs up on these, and serves keys all the same. */
static bool may_be_unknown_to_proxy(const kt_request *request)
{
    const kt_command *command = &request->command;
    return request->reply.in_doubt &&
           (command->binary_key || command->verb == KT_FLUSH || kt_verb_lists(command->verb));
}

static cause find_cause(kt_link *link)
{
    kt_batch *batch = &link->batch;
    const kt_connection *connection = link->ticket.connection;
    bool has_worked = link->report.answered || (connection != NULL && connection->proven);
    if (batch->failure == KETAMA_TIMEOUT)
        return TIMED_OUT;
    if (!kt_status_is_outage(batch->failure))
        return batch->failure != KETAMA_NO_MEMORY && batch->unanswered != NULL ? ONE_REQUEST
                                                                               : FATAL;
    bool is_unknown = batch->unanswered != NULL && may_be_unknown_to_proxy(batch->unanswered);
    if (has_worked) {
        batch->blameless |= is_unknown && batch->failure == KETAMA_UNAVAILABLE;
        return batch->failure != KETAMA_PROTOCOL_ERROR ? HUNG_UP : FATAL;
    }
    if (batch->failure != KETAMA_UNAVAILABLE || batch->blameless)
        return FATAL;
    if (is_unknown && !kt_batch_was_turned_away(batch)) {
        batch->blameless = true;
        return ONE_REQUEST;
    }
    kt_refusal refusal = kt_node_judge_refusal(link->node, link->ticket.custody,
                                               kt_batch_was_turned_away(batch), link->engine->now);
    batch->blameless = refusal != KT_SERVER_FAILED;
    return refusal == KT_SHARE_OTHERS ? REFUSED : FATAL;
}

/* The first copy of a store may be applied long after the second, and after a later store. So it is
 * sent again only where a hint can keep it from being read. */
static bool may_send_again(const kt_routed_request *routed)
{
    const kt_command *command = &routed->request.command;
    return !routed->request.reply.in_doubt ||
           (kt_command_repeatable(command) &&
            (!kt_verb_stores(command->verb) || routed->target->settings->hint_memory > 0));
}

static bool would_overtake(const kt_request *request, const kt_request *timed_out)
{
    return !kt_verb_reads(timed_out->command.verb) &&
           kt_span_equal(request->command.key, timed_out->command.key);
}

static bool goes_again(const kt_routed_request *routed, cause why, const kt_request *first,
                       bool was_in_batch)
{
    switch (why) {
    case REFUSED:
        return may_send_again(routed);
    case ONE_REQUEST:
        return &routed->request != first && may_send_again(routed);
    case HUNG_UP:
        return !was_in_batch || (!routed->resent && may_send_again(routed));
    case TIMED_OUT:
        return first != NULL && routed->request.deadline > first->deadline &&
               !would_overtake(&routed->request, first) && may_send_again(routed);
    default:
        return false;
    }
}

static void put_back(kt_link *link, kt_routed_request *routed, bool counts)
{
    kt_request *request = &routed->request;
    routed->resent |= counts;
    routed->sent_twice |= request->reply.in_doubt && kt_verb_stores(request->command.verb);
    request->reply = (kt_reply){0};
    link->due = KT_MIN(link->due, request->deadline);
    link->care = KT_CHECK_FIRST;
    kt_queue_push(&link->waiting, request);
}

bool kt_link_recall_reads(kt_link *link)
{
    bool only_reads = link->batch.length > link->ghosts;
    for (const kt_request *request = link->batch.requests.first; request != NULL;
         request = request->next)
        only_reads &= kt_is_ghost(request) || (kt_verb_only_reads(request->command.verb) &&
                                               kt_command_repeatable(&request->command));
    if (!only_reads)
        return false;
    kt_queue reads = empty_batch(link);
    kt_queue later = link->waiting;
    link->waiting = (kt_queue){0};
    for (kt_request *request = NULL; (request = kt_queue_pop(&reads)) != NULL;)
        put_back(link, kt_routed(request), false);
    kt_queue_append(&link->waiting, &later);
    return true;
}

void kt_link_share_out_failure(kt_link *link)
{
    kt_batch *batch = &link->batch;
    cause why = find_cause(link);
    const kt_request *first =
        batch->unanswered != NULL && !kt_is_ghost(batch->unanswered) ? batch->unanswered : NULL;
    if (why == TIMED_OUT && first != NULL && !batch->blameless)
        kt_link_blame_silence(link, (const kt_routed_request *)first);
    link->report.suspects_idle |= why == HUNG_UP;

    kt_queue failed = {0};
    kt_queue lost = {0};
    kt_queue queues[] = {empty_batch(link), link->waiting};
    link->waiting = (kt_queue){0};
    for (size_t i = 0; i < KT_COUNT(queues); i++) {
        for (kt_request *request = NULL; (request = kt_queue_pop(&queues[i])) != NULL;) {
            request->reply.in_doubt &= !kt_batch_was_turned_away(batch);
            if (goes_again(kt_routed(request), why, first, i == 0))
                put_back(link, kt_routed(request), why == HUNG_UP && i == 0);
            else
                kt_queue_push(why == ONE_REQUEST && request != first ? &lost : &failed, request);
        }
    }
    if (failed.first != NULL && why != TIMED_OUT && kt_status_is_outage(batch->failure) &&
        !batch->blameless)
        link->report.failed_under = kt_routed(failed.first)->target->settings;
    kt_link_fail_all(link, &failed, batch->failure,
                     failed.first != NULL ? kt_engine_keep_reason(link->engine, batch->reason)
                                          : NULL);
    kt_link_fail_all(link, &lost, KETAMA_UNAVAILABLE,
                     "connection lost because another command on it failed");
}
