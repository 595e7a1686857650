#include "client/dispatch.h"

#include "base/diag.h"
#include "protocol/leases.h"

#include <stdio.h>

/* A server that had less than this part of the timeout is not blamed for using it up. */
enum { FAIR_CHANCE = 16 };

#define FOLLOW_UP_GRACE (50 * KT_MILLISECOND)

/* One server's part of a round. */
typedef struct delivery {
    kt_batch batch; /* first, so that a batch leads to its delivery */
    struct dispatcher *work;
    const kt_target *target;
    kt_request *first;
    kt_request *last;
    bool repeatable;
    enum { PENDING, UNDER_WAY, DELIVERED } state;
    kt_ticket ticket;
    bool redialled;
} delivery;

typedef struct dispatcher {
    delivery **deliveries;
    size_t count;
    size_t pending;
    kt_batch **batches; /* room for the transports */
    struct pollfd *waits;
    kt_arena *arena;
    kt_time deadline;
    kt_time started; /* the exchange under way */
    bool has_loose_ends;
} dispatcher;

void kt_round_add(kt_round *round, kt_routed_request *routed, const kt_target *target)
{
    kt_command *command = &routed->request.command;
    if (command->cas != 0) /* it must stay a condition, whatever the caller passed */
        command->cas = command->cas != target->node->cas_mark
                           ? command->cas ^ target->node->cas_mark
                           : UINT64_MAX;
    routed->request.reply = (kt_reply){0};
    routed->request.next = NULL;
    routed->target = target;
    routed->next = NULL;
    *(round->last != NULL ? &round->last->next : &round->first) = routed;
    round->last = routed;
    round->count++;
}

static bool sort_by_server(dispatcher *work, const kt_round *round, kt_arena *arena)
{
    size_t size = 1;
    while (size < round->count)
        size *= 2;
    delivery **table = kt_arena_take(arena, 2 * size, sizeof *table);
    work->deliveries = kt_arena_take(arena, round->count, sizeof *work->deliveries);
    if (table == NULL || work->deliveries == NULL)
        return false;

    for (kt_routed_request *routed = round->first; routed != NULL; routed = routed->next) {
        size_t at = (uintptr_t)routed->target / sizeof(kt_target);
        while (table[at &= 2 * size - 1] != NULL && table[at]->target != routed->target)
            at++;
        delivery *part = table[at];
        if (part == NULL) {
            if ((part = kt_arena_take(arena, 1, sizeof *part)) == NULL)
                return false;
            part->work = work;
            part->target = routed->target;
            part->repeatable = true;
            work->deliveries[work->count++] = table[at] = part;
        }
        *(part->last != NULL ? &part->last->next : &part->first) = &routed->request;
        part->last = &routed->request;
        part->repeatable &= kt_command_repeatable(&routed->request.command);
    }
    work->pending = work->count;
    work->batches = kt_arena_take(arena, work->count, sizeof *work->batches);
    work->waits = kt_arena_take(arena, work->count, sizeof *work->waits);
    return work->batches != NULL && work->waits != NULL;
}

static void fail_from(kt_request *request, ketama_status status, const char *reason)
{
    for (; request != NULL; request = request->next)
        request->reply =
            (kt_reply){.status = status, .reason = reason, .in_doubt = request->reply.in_doubt};
}

static void sign_replies(const delivery *part)
{
    for (kt_request *request = part->first; request != NULL; request = request->next) {
        part->work->has_loose_ends |= request->reply.loose_end != KT_NO_LOOSE_END;
        request->reply.server = part->target->server->address;
        if (request->reply.cas != 0)
            request->reply.cas ^= part->target->node->cas_mark;
    }
}

/* `rest` are the requests that are still to be sent, or NULL. */
static void go_on_with(dispatcher *work, delivery *part, kt_request *rest)
{
    part->first = rest;
    part->state = rest != NULL ? PENDING : DELIVERED;
    work->pending -= rest == NULL;
}

static void turn_away(dispatcher *work, delivery *part, ketama_status status, const char *reason)
{
    fail_from(part->first, status, reason);
    kt_node_count(part->target->node, part->first);
    sign_replies(part);
    go_on_with(work, part, NULL);
}

/* A command that cannot be sent twice must not be the one to find its connection dead. */
static bool is_safe_to_use(const delivery *part)
{
    kt_connection *connection = part->ticket.connection;
    return connection == NULL || part->repeatable || connection->transport->seems_open(connection);
}

static void admit(dispatcher *work, delivery *part, kt_time now, bool patient)
{
    const kt_target *target = part->target;
    kt_admission admission = KT_SERVER_BUSY;
    while ((admission = kt_node_check_out(target, &part->ticket, now, work->deadline, patient)) ==
               KT_ADMITTED &&
           !is_safe_to_use(part))
        kt_node_check_in(
            target, &(kt_visit){.ticket = part->ticket, .verdict = KT_NO_VERDICT, .broken = true});

    if (admission == KT_SERVER_DOWN) {
        turn_away(work, part, KETAMA_UNAVAILABLE,
                  "the server is down, and its next retry is not due");
    } else if (admission == KT_ADMITTED) {
        part->state = UNDER_WAY;
        part->batch = (kt_batch){.server = target->server,
                                 .options = target->options,
                                 .connection = part->ticket.connection,
                                 .unanswered = part->first};
    } else if (patient) {
        turn_away(work, part, KETAMA_TIMEOUT,
                  "timed out waiting for a connection; see max-connections");
    }
}

/* Takes the connections that are free, and waits for one only while it holds none: two calls can
 * then never wait for each other. Returns how many deliveries are under way. */
static size_t admit_some(dispatcher *work, kt_time now)
{
    size_t admitted = 0;
    delivery *busy = NULL;
    for (size_t i = 0; i < work->count; i++) {
        delivery *part = work->deliveries[i];
        if (part->state == PENDING && now >= work->deadline)
            turn_away(work, part, KETAMA_TIMEOUT, "timed out before the command could be sent");
        if (part->state == PENDING)
            admit(work, part, now, false);
        admitted += part->state == UNDER_WAY;
        busy = part->state == PENDING ? part : busy;
    }
    if (admitted > 0 || busy == NULL)
        return admitted;
    admit(work, busy, now, true);
    return busy->state == UNDER_WAY;
}

static kt_verdict judge(const delivery *part, kt_time started)
{
    const kt_batch *batch = &part->batch;
    if (batch->failure == KETAMA_OK)
        return KT_ANSWERED;
    bool hurried = batch->failure == KETAMA_TIMEOUT &&
                   (batch->unanswered != part->first ||
                    batch->finished_at - started < part->target->settings->timeout / FAIR_CHANCE);
    return batch->tried && kt_status_is_outage(batch->failure) && !hurried ? KT_FAILED
                                                                           : KT_NO_VERDICT;
}

/* If it was one request that broke the connection, cuts off those after it, to be sent again. */
static kt_request *take_bystanders(delivery *part, kt_arena *arena)
{
    kt_batch *batch = &part->batch;
    kt_request *culprit = batch->unanswered;
    bool its_own_fault =
        batch->failure == KETAMA_TOO_LARGE || batch->failure == KETAMA_SERVER_ERROR;
    if (!its_own_fault || !part->repeatable || culprit == NULL || culprit->next == NULL)
        return NULL;
    /* The batch is about to be used again, so the reasons that point into it must move. */
    char *reason = kt_arena_take(arena, 1, sizeof batch->reason);
    if (reason == NULL)
        return NULL;
    memcpy(reason, batch->reason, sizeof batch->reason);
    kt_request *bystanders = culprit->next;
    culprit->next = NULL;
    for (kt_request *request = part->first; request != NULL; request = request->next)
        request->reply.reason =
            request->reply.reason == batch->reason ? reason : request->reply.reason;
    return bystanders;
}

static void settle(kt_batch *batch)
{
    delivery *part = (delivery *)batch;
    dispatcher *work = part->work;
    kt_visit visit = {.ticket = part->ticket,
                      .verdict = KT_NO_VERDICT,
                      .broken = batch->failure != KETAMA_OK,
                      .started = work->started,
                      .finished = batch->finished_at};
    visit.ticket.connection = batch->connection;
    batch->connection = NULL;

    /* The server restarted, or closed the connection, while that was idle. */
    bool hung_up = batch->failure == KETAMA_UNAVAILABLE || batch->failure == KETAMA_DENIED;
    visit.stale = hung_up && part->ticket.reused && batch->unanswered == part->first;
    kt_request *rest = part->first;
    if (visit.stale && part->repeatable && !part->redialled && !part->ticket.is_retry) {
        part->redialled = true;
    } else {
        visit.verdict = judge(part, work->started);
        visit.requests = part->first;
        fail_from(batch->unanswered, batch->failure, batch->reason);
        rest = take_bystanders(part, work->arena);
        sign_replies(part);
    }
    kt_node_check_in(part->target, &visit);
    go_on_with(work, part, rest);
}

/* Runs the deliveries that use one transport. Returns how many there were. */
static size_t run_transport(dispatcher *work, size_t under_way, kt_time started)
{
    const kt_transport *transport = NULL;
    size_t count = 0;
    for (size_t i = 0; i < work->count; i++) {
        kt_batch *batch = &work->deliveries[i]->batch;
        if (work->deliveries[i]->state == UNDER_WAY &&
            (transport == NULL || transport == batch->options->transport)) {
            transport = batch->options->transport;
            batch->on_answered = settle;
            work->batches[count++] = batch;
        }
    }
    if (transport == NULL)
        return under_way;
    work->started = started;
    bool others_wait = count < work->pending;
    transport->exchange(work->batches, work->waits, count,
                        others_wait ? started + (work->deadline - started) / 2 : work->deadline);
    for (size_t i = 0; i < count; i++) {
        if (((delivery *)work->batches[i])->state == UNDER_WAY)
            settle(work->batches[i]);
    }
    return count;
}

/* Returns true if a reply needs a follow-up. */
static bool deliver(const kt_round *round, kt_arena *arena, kt_time deadline)
{
    dispatcher work = {.arena = arena, .deadline = deadline};
    if (!sort_by_server(&work, round, arena)) {
        for (kt_routed_request *routed = round->first; routed != NULL; routed = routed->next)
            routed->request.reply = (kt_reply){.status = KETAMA_NO_MEMORY};
        return false;
    }
    while (work.pending > 0) {
        kt_time now = kt_now();
        size_t under_way = admit_some(&work, now);
        while (under_way > 0 && (under_way -= run_transport(&work, under_way, now)) > 0)
            now = kt_now();
    }
    return work.has_loose_ends;
}

typedef struct follow_up {
    kt_routed_request routed; /* first, so that an errand leads to its follow-up */
    kt_request *original;
} follow_up;

static kt_round gather_follow_ups(const kt_round *round, kt_arena *arena)
{
    kt_round more = {0};
    for (kt_routed_request *routed = round->first; routed != NULL; routed = routed->next) {
        if (routed->request.reply.loose_end == KT_NO_LOOSE_END)
            continue;
        follow_up *next = kt_arena_take(arena, 1, sizeof *next);
        if (next == NULL) {
            kt_take_follow_up(&routed->request, (kt_reply){.status = KETAMA_NO_MEMORY});
            continue;
        }
        next->original = &routed->request;
        next->routed.request.command = kt_follow_up(&routed->request);
        kt_round_add(&more, &next->routed, routed->target);
    }
    return more;
}

void kt_dispatch(const kt_round *round, kt_arena *arena, kt_time deadline)
{
    if (!deliver(round, arena, deadline))
        return;
    /* A frozen server may have used up the time, and these servers have just answered. */
    deadline = KT_MAX(deadline, kt_now() + FOLLOW_UP_GRACE);
    for (kt_round more; (more = gather_follow_ups(round, arena)).count > 0;) {
        deliver(&more, arena, deadline);
        for (kt_routed_request *routed = more.first; routed != NULL; routed = routed->next)
            kt_take_follow_up(((follow_up *)routed)->original, routed->request.reply);
    }
}

void kt_ask(const kt_target *target, kt_routed_request *requests, size_t count, kt_time deadline,
            char reason[KT_REASON_SIZE])
{
    kt_round round = {0};
    for (size_t i = 0; i < count; i++)
        kt_round_add(&round, &requests[i], target);
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(&round, &arena, deadline);
    if (reason != NULL)
        snprintf(reason, KT_REASON_SIZE, "%s", kt_reply_reason(&requests->request.reply));
    for (size_t i = 0; i < count; i++)
        requests[i].request.reply.reason = NULL; /* it goes with the arena */
    kt_arena_clear(&arena);
}

ketama_status kt_reply_explain(const kt_reply *reply, ketama_diag *diag)
{
    const char *reason = kt_reply_reason(reply);
    if (reply->server == NULL)
        return kt_fail(diag, reply->status, "%s", reason);
    return kt_fail_server(diag, reply->status, reply->server, "%s", reason);
}
