/* The libmemcached transport. That library blocks, so the work here is choosing whose turn it is:
 * gets go out to every server before any is read, and connected servers come first. */
#include "base/stdio_hold.h"
#include "transport/handle_commands.h"

#include <signal.h>

static kt_handle *handle_of(const kt_batch *batch)
{
    return (kt_handle *)batch->connection;
}

static bool is_asking(const kt_batch *batch)
{
    return batch->failure == KETAMA_OK && handle_of(batch) != NULL && handle_of(batch)->asked > 0;
}

static bool wants_turn(const kt_batch *batch)
{
    return kt_batch_busy(batch) && !is_asking(batch);
}

/* While others wait, a server may keep us for half of the time that is left. */
static kt_time turn_ends(kt_time now, kt_time deadline, bool others_wait)
{
    return others_wait ? now + (deadline - now) / 2 : deadline;
}

/* Runs the batch up to its next gets, and sends those. */
static void take_turn(kt_batch *batch, kt_time deadline, bool others_wait)
{
    if (batch->connection == NULL)
        batch->connection = (kt_connection *)kt_handle_create(batch->server, batch->options);
    kt_handle *handle = handle_of(batch);
    if (handle == NULL) {
        kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
        return;
    }
    for (kt_time now = kt_now(); wants_turn(batch); now = batch->finished_at = kt_now()) {
        if (now >= deadline) {
            batch->tried = false; /* it has answered all that it was asked */
            kt_batch_fail(batch, KETAMA_TIMEOUT, "timed out before the command could be sent");
            return;
        }
        batch->tried = true;
        kt_time ends = turn_ends(now, deadline, others_wait);
        kt_handle_allow(handle, ends - now);
        bool connects = !handle->connected;
        if (connects)
            kt_hold_stdio();
        if (batch->unanswered->command.verb == KT_GET)
            kt_handle_send_gets(handle, batch);
        else
            kt_handle_perform(handle, batch, ends);
        if (connects)
            kt_release_stdio();
    }
}

static size_t count_where(kt_batch *const *batches, size_t count,
                          bool (*test)(const kt_batch *batch))
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += test(batches[i]);
    return found;
}

static void give_turns(kt_batch *const *batches, size_t count, kt_time deadline)
{
    size_t waiting = count_where(batches, count, wants_turn);
    for (int connected = 1; connected >= 0; connected--) {
        for (size_t i = 0; i < count; i++) {
            if (wants_turn(batches[i]) && (batches[i]->connection != NULL) == connected) {
                take_turn(batches[i], deadline, --waiting > 0);
                kt_batches_hand_back(&batches[i], 1);
            }
        }
    }
}

static void read_replies(kt_batch *batch, kt_time deadline)
{
    kt_handle_read_gets(handle_of(batch), batch, deadline);
    batch->finished_at = kt_now();
}

/* Reads from the servers that have begun to answer, so that a frozen one holds up no other. */
static void read_ready(kt_batch *const *batches, struct pollfd *waits, size_t count,
                       kt_time deadline)
{
    bool alone = count_where(batches, count, is_asking) == 1;
    for (size_t i = 0; i < count; i++) {
        bool asking = is_asking(batches[i]);
        waits[i] =
            (struct pollfd){.fd = asking ? handle_of(batches[i])->socket : -1, .events = POLLIN};
        if (asking && (alone || waits[i].fd < 0)) {
            read_replies(batches[i], turn_ends(kt_now(), deadline, !alone));
            return;
        }
    }
    kt_poll_until(waits, count, deadline);
    bool late = kt_now() >= deadline;
    for (size_t i = 0; i < count; i++) {
        if (waits[i].revents != 0)
            read_replies(batches[i], deadline);
        else if (late && is_asking(batches[i]))
            kt_batch_fail(batches[i], KETAMA_TIMEOUT, "timed out");
    }
}

/* After two interruptions, libmemcached may wait without any limit. Returns the former mask. */
static sigset_t block_signals(void)
{
    sigset_t all;
    sigset_t former;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &former);
    return former;
}

static void exchange(kt_batch *const *batches, struct pollfd *waits, size_t count, kt_time deadline)
{
    sigset_t mask = block_signals();
    for (;;) {
        give_turns(batches, count, deadline);
        if (count_where(batches, count, is_asking) == 0)
            break;
        kt_batches_hand_back(batches, count);
        read_ready(batches, waits, count, deadline);
    }
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
}

static bool seems_open(kt_connection *connection)
{
    kt_handle *handle = (kt_handle *)connection;
    if (handle->socket >= 0)
        return kt_socket_is_quiet(handle->socket);

    /* A Unix socket cannot be found, but its server is near enough to ask. */
    kt_request probe = {.command = {.verb = KT_GET, .key = kt_span_of(KT_PROBE_KEY)}};
    kt_batch batch = {.connection = connection, .unanswered = &probe};
    exchange((kt_batch *[]){&batch}, &(struct pollfd){0}, 1, kt_now() + KT_MILLISECOND);
    kt_reply_clear(&probe.reply);
    return batch.failure == KETAMA_OK;
}

const kt_transport kt_libmemcached_transport = {"libmemcached", exchange, seems_open,
                                                kt_handle_close};
