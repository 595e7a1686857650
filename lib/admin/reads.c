#include "admin/reads.h"

#include "admin/line_stream.h"

#include <stdlib.h>

enum { BLOCK_SIZE = 16 << 10 };

/* Each entry is like "ts=1.2 gid=3 type=item_get key=a%20b status=found clsid=1". */
#define REQUEST "watch fetchers\r\n"

typedef struct server_log {
    size_t server;
    kt_stream stream;
    bool open;
    size_t held; /* the start of a line */
    char block[BLOCK_SIZE];
} server_log;

static void read_entry(const server_log *log, kt_span line, kt_read_visitor *visit, void *context)
{
    char room[KT_KEY_LIMIT];
    kt_span name;
    for (kt_span field; (field = kt_span_next_word(&line)).length > 0;) {
        if (kt_span_starts(field, "key=") && kt_span_starts(line, " status=found") &&
            kt_decode_key(kt_span_skip(field, strlen("key=")), room, &name))
            visit(context, log->server, name);
    }
}

static void read_some(server_log *log, kt_read_visitor *visit, void *context)
{
    log->held += kt_stream_receive(&log->stream, log->block + log->held, BLOCK_SIZE - log->held);
    kt_span rest = {log->block, log->held};
    for (kt_span line, after; kt_span_split(rest, '\n', &line, &after); rest = after)
        read_entry(log, line, visit, context);
    memmove(log->block, rest.start, rest.length);
    log->held = rest.length;
    log->open = log->stream.failure == KETAMA_OK && log->held < BLOCK_SIZE;
}

static void follow(server_log *logs, struct pollfd *waits, size_t count, kt_time duration,
                   kt_read_visitor *visit, void *context)
{
    for (kt_time end = kt_now() + duration; kt_now() < end;) {
        for (size_t i = 0; i < count; i++)
            waits[i] = (struct pollfd){logs[i].open ? logs[i].stream.socket : -1, .events = POLLIN};
        kt_poll_until(waits, count, end);
        for (size_t i = 0; i < count; i++) {
            for (bool more = waits[i].revents != 0; more;) {
                read_some(&logs[i], visit, context);
                more = logs[i].open && kt_stream_has_buffered(&logs[i].stream);
            }
        }
    }
}

bool kt_watch_reads(const kt_target *const *targets, size_t count, kt_time duration,
                    kt_read_visitor *visit, void *context)
{
    if (count == 0)
        return true;
    server_log *logs = calloc(count, sizeof *logs);
    struct pollfd *waits = calloc(count, sizeof *waits);
    bool ready = logs != NULL && waits != NULL;
    if (ready) {
        for (size_t i = 0; i < count; i++) {
            logs[i].server = i;
            logs[i].open = kt_line_stream_open(&logs[i].stream, targets[i], REQUEST);
        }
        follow(logs, waits, count, duration, visit, context);
        for (size_t i = 0; i < count; i++)
            kt_stream_close(&logs[i].stream);
    }
    free(waits);
    free(logs);
    return ready;
}
