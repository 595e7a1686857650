#include "transport/libmemcached.h"

#include "base/signals.h"
#include "base/stdio_hold.h"

static void run_next(kt_handle *handle, kt_batch *batch, bool others_wait)
{
    kt_time now = kt_now();
    kt_time left = (batch->unanswered->deadline - now) / (others_wait ? 2 : 1);
    kt_time deadline = now + left;
    if (left <= 0) {
        kt_batch_fail(batch, KETAMA_TIMEOUT, "timed out before the command could be sent");
        batch->blameless = true;
        return;
    }
    kt_handle_allow(handle, left);
    bool connects = !handle->connected;
    if (connects)
        kt_hold_stdio();
    if (batch->unanswered->command.verb == KT_GET)
        kt_handle_send_gets(handle, batch);
    else
        kt_handle_perform(handle, batch, deadline);
    if (connects)
        kt_release_stdio();
    if (handle->asked > 0)
        kt_handle_read_gets(handle, batch, deadline);
}

void kt_handle_run(kt_handle *handle, kt_batch *batch, bool others_wait)
{
    while (kt_batch_busy(batch))
        run_next(handle, batch, others_wait);
}

static bool seems_open(kt_connection *connection)
{
    kt_handle *handle = (kt_handle *)connection;
    if (handle->socket >= 0)
        return kt_socket_is_quiet(handle->socket);

    /* A Unix socket cannot be found, but its server is near enough to ask. */
    kt_request probe = {.command = {.verb = KT_GET, .key = kt_span_of(KT_PROBE_KEY)},
                        .deadline = kt_now() + KT_MILLISECOND};
    kt_batch batch = {.unanswered = &probe};
    sigset_t mask = kt_block_signals();
    kt_handle_run(handle, &batch, false);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    kt_reply_clear(&probe.reply);
    return batch.failure == KETAMA_OK;
}

const kt_transport kt_libmemcached_transport = {"libmemcached", seems_open,
                                                kt_handle_has_own_socket, kt_handle_close};
