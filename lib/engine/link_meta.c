/* A link on the meta transport, which never waits. */
#include "engine/link_replies.h"
#include "engine/link_turns.h"
#include "transport/meta.h"

#include <netdb.h>
#include <stdlib.h>

enum { LOOKUPS_AT_ONCE = 16 };

/* Fewer bytes than this, and no reply, are a drip and not progress. */
enum { LEAST_PROGRESS = 4096 };

static kt_meta_connection *connection_of(const kt_link *link)
{
    return (kt_meta_connection *)link->ticket.connection;
}

/* A request may have more time than the pool gives. */
static void allow_for_connecting(kt_link *link)
{
    if (link->waiting.first != NULL)
        link->gives_up_at = KT_MAX(link->gives_up_at, link->waiting.first->deadline);
}

/* Looking up a name while others go on. */

typedef struct lookup {
    kt_helper helper;
    kt_server server;
    kt_addresses found;
    char host[];
} lookup;

static void look_up(kt_helper *helper)
{
    lookup *job = (lookup *)helper;
    job->found = kt_look_up(&job->server);
}

static void discard_lookup(kt_helper *helper)
{
    lookup *job = (lookup *)helper;
    if (job->found.list != NULL)
        freeaddrinfo(job->found.list);
    free(job);
}

static bool start_lookup(kt_link *link, const kt_server *server)
{
    size_t size = strlen(server->host) + 1;
    lookup *job = calloc(1, sizeof *job + size);
    if (job == NULL)
        return false;
    job->helper = (kt_helper){.work = look_up, .discard = discard_lookup};
    job->server = (kt_server){
        .host = memcpy(job->host, server->host, size), .port = server->port, .kind = server->kind};
    if (kt_link_start_helper(link, &job->helper))
        return true;
    free(job);
    return false;
}

static void finish_lookup(kt_link *link)
{
    lookup *job = (lookup *)link->helper;
    kt_helper_dismiss(&job->helper);
    kt_link_end_helper(link);
    kt_stream_connect(&connection_of(link)->stream, job->found);
    free(job);
    kt_link_note_progress(link);
    allow_for_connecting(link);
}

static void start_connecting(kt_link *link)
{
    const kt_target *target = kt_routed(link->waiting.first)->target;
    bool is_async = kt_engine_is_async(link->engine);
    bool wants_helper =
        target->server->kind == KT_ADDRESS_NAME && (is_async || !kt_link_is_alone(link));
    if (wants_helper && !kt_link_may_start_helper(link, LOOKUPS_AT_ONCE))
        return;
    kt_meta_connection *connection = kt_meta_begin(target->server, kt_link_options(link, target));
    if (connection == NULL) {
        kt_batch_fail(&link->batch, KETAMA_NO_MEMORY, "out of memory");
        return;
    }
    link->ticket.connection = &connection->base;
    allow_for_connecting(link);
    connection->reader.keeps_connection = is_async;
    if (connection->stream.state != KT_STREAM_RESOLVING ||
        (wants_helper && start_lookup(link, target->server)))
        return;
    if (is_async) {
        kt_batch_fail(&link->batch, KETAMA_NO_MEMORY,
                      "cannot start a thread to look up the host name");
        return;
    }
    kt_stream_resolve(&connection->stream, target->server);
    link->engine->now = kt_now();
}

static const char *holdup(const kt_link *link)
{
    static const char *const stages[] = {
        [KT_STREAM_RESOLVING] = "timed out looking up the host name",
        [KT_STREAM_CONNECTING] = "timed out connecting",
        [KT_STREAM_SHAKING_HANDS] = "timed out in the TLS handshake; does the server speak TLS?",
        [KT_STREAM_OPEN] = "timed out waiting for a reply",
    };
    const kt_meta_connection *connection = connection_of(link);
    bool is_ready = connection->stream.state == KT_STREAM_OPEN && link->batch.length == 0 &&
                    !kt_meta_has_output(connection);
    return is_ready ? NULL : stages[connection->stream.state];
}

static void note_bytes(kt_link *link)
{
    uint64_t progress = connection_of(link)->progress;
    if (progress - link->progress < LEAST_PROGRESS)
        return;
    link->progress = progress;
    kt_link_note_progress(link);
}

/* A connection that has long been silent is given nothing more. If it is dead, what waits can then
 * go on a new one, and is never in doubt. */
static bool takes_more(const kt_link *link)
{
    return link->waiting.first != NULL && kt_meta_has_room(&link->batch) &&
           (link->batch.length == 0 || link->engine->now - link->heard_at < link->patience / 2);
}

static bool wait_for_reply(kt_watch *watch)
{
    kt_link *link = KT_OWNER(watch, kt_link, watch);
    bool came = kt_meta_receive_patiently(connection_of(link), &link->batch);
    link->engine->now = kt_now();
    note_bytes(link);
    if (link->waiting.first != NULL)
        kt_link_schedule(link);
    kt_link_settle(link);
    return came;
}

static void watch_stream(kt_link *link)
{
    const kt_meta_connection *connection = connection_of(link);
    const kt_stream *stream = &connection->stream;
    bool is_open = stream->state == KT_STREAM_OPEN;
    bool sends = kt_meta_has_output(connection) || takes_more(link);
    /* Replies are read while requests still go out, or both ends could block. */
    short events = (short)(!is_open ? stream->waits_for : sends ? POLLIN | POLLOUT : POLLIN);
    link->watch.wait = is_open && !sends && stream->session == NULL ? wait_for_reply : NULL;
    if (stream->socket >= 0 && link->batch.failure == KETAMA_OK)
        kt_engine_watch(link->engine, &link->watch, stream->socket, events);
}

static void advance(kt_link *link)
{
    if (link->helper != NULL)
        finish_lookup(link);
    else if (connection_of(link) == NULL && link->waiting.first != NULL)
        start_connecting(link);
    kt_meta_connection *connection = connection_of(link);
    if (connection == NULL)
        return;
    kt_meta_check_stream(connection, &link->batch);
    if (connection->stream.state == KT_STREAM_OPEN && link->batch.failure == KETAMA_OK) {
        if (link->waiting.first != NULL && holdup(link) == NULL) {
            link->progress = connection->progress;
            kt_link_note_progress(link);
        }
        kt_meta_send(connection, &link->batch, takes_more(link) ? &link->waiting : &(kt_queue){0});
        note_bytes(link);
    }
    watch_stream(link);
}

static void ready(kt_watch *watch, short events)
{
    kt_link *link = KT_OWNER(watch, kt_link, watch);
    kt_meta_connection *connection = connection_of(link);
    bool was_open = connection->stream.state == KT_STREAM_OPEN;
    /* The name's next address would get another socket. */
    if (connection->stream.state == KT_STREAM_CONNECTING)
        kt_engine_watch(link->engine, watch, -1, 0);
    if (!was_open)
        kt_stream_advance(&connection->stream);
    else if (events != POLLOUT)
        kt_meta_receive(connection, &link->batch);
    note_bytes(link);
    if (!was_open || link->waiting.first != NULL || (watch->events & POLLOUT) != 0)
        kt_link_schedule(link);
    kt_meta_check_stream(connection, &link->batch);
    kt_link_settle(link);
}

static void expire(kt_link *link, kt_queue *expired)
{
    kt_batch *batch = &link->batch;
    kt_meta_connection *connection = connection_of(link);
    /* The delay may be our own loop's, and then is no silence of the server's. */
    if (kt_batch_busy(batch)) {
        kt_meta_receive(connection, batch);
        if (kt_batch_busy(batch))
            kt_meta_send(connection, batch, &(kt_queue){0});
        note_bytes(link);
        kt_link_collect(link);
        kt_link_schedule(link);
    }
    if (kt_batch_busy(batch) && batch->requests.last->deadline <= link->engine->now)
        kt_meta_copy_large_value(connection);
    kt_queue rest = {0};
    for (kt_request *request = NULL; (request = kt_queue_pop(&batch->requests)) != NULL;) {
        bool is_live = !kt_is_ghost(request);
        kt_request *ghost = NULL;
        if (is_live && request->deadline > link->engine->now)
            link->due = KT_MIN(link->due, request->deadline);
        else if (is_live && batch->failure == KETAMA_OK &&
                 (ghost = kt_link_make_ghost(link, request)) == NULL)
            kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
        kt_queue_push(&rest, ghost != NULL ? ghost : request);
        if (ghost != NULL)
            kt_queue_push(expired, request);
    }
    batch->requests = rest;
    batch->unanswered = rest.first;
}

static void cut_off(kt_link *link)
{
    kt_stream_abandon_unsent(&connection_of(link)->stream);
}

const kt_link_type kt_meta_link = {advance, ready, expire, holdup, cut_off};
