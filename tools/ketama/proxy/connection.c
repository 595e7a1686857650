#include "proxy/connection.h"

#include "proxy/pipeline.h"
#include "transport/stream.h"

#include <linux/sockios.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

/* So many bytes go to or come from one client before others have their turn. */
enum { BYTES_IN_A_TURN = 1 << 20 };

/* Enough for a batch lookup of their own. */
enum { MANY_REQUESTS = 16 };

#define LINGER_TICK (10 * KT_MILLISECOND)

typedef struct connection {
    proxy_pipeline pipeline;
    kt_event listing;
    kt_watch watch;
    int socket; /* -1 once it is closed */

    kt_buffer input; /* what the pipeline has not taken, from `input_taken` on */
    size_t input_taken;
    wire_output unsent;
    size_t charge; /* for those two */

    bool wants_input;
    bool waits_to_send;
    bool input_has_ended;
    bool is_finishing;
    size_t last_bytes;      /* if so: those that had arrived, and are not read yet */
    uint64_t requests_read; /* as of the last time that it settled */
} connection;

static proxy_loop *loop_of(const connection *client)
{
    return client->pipeline.loop;
}

static void watch_for(connection *client, short events)
{
    kt_engine_watch(loop_of(client)->engine, &client->watch, client->socket, events);
}

static void update_charge(connection *client)
{
    size_t held =
        client->input.capacity + client->unsent.text.capacity + client->unsent.large_length;
    proxy_charge(&client->pipeline.account, held - client->charge);
    client->charge = held;
}

/* Its memory stays until its own turn, since the engine may have an event in hand for it. */
static void hang_up(connection *client)
{
    if (client->socket < 0)
        return;
    watch_for(client, 0);
    /* First, so that a client which sees the end can count on its place being free. */
    atomic_fetch_sub(&loop_of(client)->service->clients, 1);
    close(client->socket);
    client->socket = -1;
    kt_buffer_clear(&client->input);
    wire_output_clear(&client->unsent);
    update_charge(client);
    proxy_end_stall(&client->pipeline.account);
    proxy_pipeline_abandon(&client->pipeline);
    proxy_pipeline_schedule(&client->pipeline);
}

static void evict(kt_event *stall)
{
    connection *client = KT_OWNER(stall, connection, pipeline.account.stall);
    proxy_count(loop_of(client)->counters, PROXY_EVICTED_CONNECTIONS, 1);
    hang_up(client);
}

/* Input. */

static void take_kept_input(connection *client)
{
    kt_span rest = kt_span_skip(kt_buffer_span(&client->input), client->input_taken);
    client->wants_input = proxy_pipeline_take(&client->pipeline, &rest);
    client->input_taken = rest.length > 0 ? client->input.length - rest.length : 0;
    if (rest.length == 0 && client->input.data != NULL)
        kt_buffer_clear(&client->input);
}

static void keep_input(connection *client, kt_span bytes)
{
    kt_buffer *input = &client->input;
    if (client->input_taken > 0) {
        input->length -= client->input_taken;
        memmove(input->data, input->data + client->input_taken, input->length);
        client->input_taken = 0;
    }
    /* Only a get's line is longer than one read. */
    bool grows_large =
        input->length > PROXY_INPUT_SIZE && input->length + bytes.length >= input->capacity;
    input->failed |= grows_large && !proxy_make_room(&client->pipeline.account, input->capacity,
                                                     loop_of(client)->engine->now);
    kt_buffer_append(input, bytes.start, bytes.length);
    if (input->failed) {
        kt_buffer_clear(input);
        proxy_pipeline_refuse_input(&client->pipeline);
        client->wants_input = false;
    }
}

static void take_input(connection *client, kt_span bytes)
{
    if (client->input.length > 0) {
        keep_input(client, bytes);
        take_kept_input(client);
        return;
    }
    client->wants_input = proxy_pipeline_take(&client->pipeline, &bytes);
    if (bytes.length > 0 && !client->pipeline.has_ended)
        keep_input(client, bytes);
}

/* Most of a large value goes straight into its own memory. Returns how many bytes came, if more may
 * be waiting; else 0. */
static size_t receive_some(connection *client)
{
    proxy_loop *loop = loop_of(client);
    wire_reader *reader = &client->pipeline.reader;
    bool is_direct = reader->room != NULL && reader->missing >= sizeof loop->input;
    size_t room = is_direct ? reader->missing : sizeof loop->input;
    ssize_t got = recv(client->socket, is_direct ? reader->room : loop->input, room, 0);
    if (got <= 0) {
        client->input_has_ended = got == 0 || (errno != EAGAIN && errno != EINTR);
        /* A client that has only ended its requests, as nc does, still wants its replies. */
        if (client->input_has_ended && got < 0)
            proxy_pipeline_stop_waiting(&client->pipeline);
        return 0;
    }
    size_t length = (size_t)got;
    proxy_count(loop->counters, PROXY_BYTES_READ, length);
    client->last_bytes -= KT_MIN(client->last_bytes, length);
    if (is_direct)
        wire_fill_value(reader, length);
    take_input(client, (kt_span){loop->input, is_direct ? 0 : length});
    return length == room && reader->room != NULL ? length : 0;
}

static void receive(connection *client)
{
    for (size_t total = 0, got = 1; got > 0 && total < BYTES_IN_A_TURN; total += got)
        got = receive_some(client);
}

/* Output. */

/* False unless all of it went. */
static bool send_output(connection *client, wire_output *out)
{
    kt_span parts[WIRE_OUTPUT_PARTS];
    wire_output_rest(out, parts);
    ssize_t sent = out->large_value != NULL
                       ? kt_send_parts(client->socket, parts, WIRE_OUTPUT_PARTS)
                       : send(client->socket, parts[0].start, parts[0].length, MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
        hang_up(client);
        return false;
    }
    out->sent += (size_t)KT_MAX(sent, 0);
    proxy_count(loop_of(client)->counters, PROXY_BYTES_WRITTEN, (size_t)KT_MAX(sent, 0));
    return out->sent == wire_output_length(out);
}

/* False if some have to wait. */
static bool send_replies(connection *client)
{
    wire_output *out = &loop_of(client)->output;
    if (wire_output_length(&client->unsent) > 0) {
        if (!send_output(client, &client->unsent))
            return false;
        wire_output_clear(&client->unsent);
    }
    for (size_t total = 0; total < BYTES_IN_A_TURN; wire_output_reset(out)) {
        proxy_pipeline_write(&client->pipeline, out);
        bool may_have_more = wire_output_is_full(out);
        total += wire_output_length(out);
        if (out->text.failed) {
            hang_up(client);
        } else if (wire_output_length(out) > 0 && !send_output(client, out) &&
                   client->socket >= 0) {
            client->unsent = *out;
            *out = (wire_output){0};
            return false;
        }
        if (!may_have_more || client->socket < 0) {
            wire_output_reset(out);
            return true;
        }
    }
    return false;
}

/* Its state. */

static bool is_mid_request(const connection *client)
{
    return client->wants_input && (client->input.length > 0 || client->pipeline.reader.missing > 0);
}

static bool reads(const connection *client)
{
    return client->wants_input && !client->input_has_ended && !client->waits_to_send &&
           (!client->is_finishing || client->last_bytes > 0 || is_mid_request(client));
}

/* A client that the proxy leaves may still send. That would reset the connection, and lose the
 * replies that the kernel has yet to deliver. */
static bool must_linger(const connection *client)
{
    int undelivered = 0;
    struct pollfd state = {.fd = client->socket};
    return client->is_finishing && ioctl(client->socket, SIOCOUTQ, &undelivered) == 0 &&
           undelivered > 0 && poll(&state, 1, 0) == 0;
}

static void settle(connection *client)
{
    proxy_pipeline *pipeline = &client->pipeline;
    kt_time now = loop_of(client)->engine->now;
    if (client->socket < 0)
        return;
    if (proxy_pipeline_is_empty(pipeline) && !client->waits_to_send && !reads(client)) {
        if (must_linger(client))
            kt_engine_set_timer(loop_of(client)->engine, &pipeline->turn, now + LINGER_TICK);
        else
            hang_up(client);
        return;
    }
    /* A socket that is not to be read stays watched until it has bytes, which is seldom. */
    if (client->waits_to_send || reads(client) || client->watch.events == POLLOUT)
        watch_for(client, client->waits_to_send ? POLLOUT : POLLIN);

    bool has_progressed = client->requests_read != pipeline->requests_read;
    client->requests_read = pipeline->requests_read;
    if (!client->waits_to_send && (has_progressed || !is_mid_request(client)))
        proxy_end_stall(&pipeline->account);
    if (client->waits_to_send || is_mid_request(client))
        proxy_note_stall(&pipeline->account, now);
    update_charge(client);
    proxy_make_room(&pipeline->account, 0, now);
}

static void destroy(connection *client)
{
    loop_of(client)->budget->accounts--;
    kt_event_cancel(&client->pipeline.turn);
    kt_event_cancel(&client->listing);
    free(client);
}

static void take_turn(kt_event *turn)
{
    connection *client = KT_OWNER(turn, connection, pipeline.turn);
    if (client->socket < 0) {
        proxy_pipeline_write(&client->pipeline, &loop_of(client)->output);
        if (proxy_pipeline_is_empty(&client->pipeline))
            destroy(client);
        return;
    }
    client->waits_to_send = !send_replies(client);
    if (client->socket >= 0 && !client->waits_to_send && !client->wants_input)
        take_kept_input(client);
    settle(client);
}

static void ready(kt_watch *watch, short events)
{
    (void)events;
    connection *client = KT_OWNER(watch, connection, watch);
    if (client->socket < 0)
        return;
    if (client->waits_to_send) {
        proxy_pipeline_schedule(&client->pipeline);
    } else if (reads(client)) {
        receive(client);
        if (client->pipeline.length >= MANY_REQUESTS)
            kt_async_start_lent(loop_of(client)->async);
        settle(client);
    } else {
        watch_for(client, 0);
    }
}

void proxy_connection_open(proxy_loop *loop, int socket)
{
    connection *client = calloc(1, sizeof *client);
    if (client == NULL) {
        atomic_fetch_sub(&loop->service->clients, 1);
        close(socket);
        return;
    }
    proxy_pipeline_open(&client->pipeline, loop);
    client->pipeline.turn.fire = take_turn;
    client->pipeline.account.stall.fire = evict;
    client->watch.ready = ready;
    client->socket = socket;
    client->wants_input = true;
    loop->budget->accounts++;
    kt_event_move(&client->listing, &loop->connections);
    proxy_count(loop->counters, PROXY_CONNECTIONS, 1);
    watch_for(client, POLLIN);
}

static void finish(connection *client)
{
    int arrived = 0;
    if (client->socket >= 0 && ioctl(client->socket, FIONREAD, &arrived) == 0)
        client->last_bytes = (size_t)arrived;
    client->is_finishing = true;
    proxy_pipeline_stop_waiting(&client->pipeline);
    settle(client);
}

static void for_each(proxy_loop *loop, void (*act)(connection *client))
{
    for (kt_event *listing = kt_event_first(&loop->connections); listing != NULL;
         listing = kt_event_after(&loop->connections, listing))
        act(KT_OWNER(listing, connection, listing));
}

void proxy_finish_connections(proxy_loop *loop)
{
    for_each(loop, finish);
}

void proxy_close_connections(proxy_loop *loop)
{
    for_each(loop, hang_up);
}
