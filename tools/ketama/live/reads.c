#include "live/reads.h"

#include "live/feed.h"

#include <stdlib.h>

enum { BLOCK_SIZE = 16 << 10 };

/* Each entry is like "ts=1.2 gid=3 type=item_get key=a%20b status=found clsid=1". */
#define REQUEST "watch fetchers\r\n"

typedef struct server_log {
    cli_server *server;
    kt_stream stream;
    bool open;
    size_t held; /* the start of a line */
    char block[BLOCK_SIZE];
} server_log;

static void read_entry(const server_log *log, kt_span line, cli_read_visitor *visit, void *context)
{
    char room[KT_KEY_LIMIT];
    kt_span name;
    for (kt_span field; (field = kt_span_next_word(&line)).length > 0;) {
        if (kt_span_starts(field, "key=") && kt_span_starts(line, " status=found") &&
            cli_feed_decode(kt_span_skip(field, strlen("key=")), room, &name))
            visit(context, log->server, name);
    }
}

static void read_some(server_log *log, cli_read_visitor *visit, void *context)
{
    log->held += kt_stream_receive(&log->stream, log->block + log->held, BLOCK_SIZE - log->held);
    kt_span rest = {log->block, log->held};
    for (kt_span line, after; kt_span_split(rest, '\n', &line, &after); rest = after)
        read_entry(log, line, visit, context);
    memmove(log->block, rest.start, rest.length);
    log->held = rest.length;
    log->open = log->stream.failure == KETAMA_OK && log->held < BLOCK_SIZE;
}

void cli_watch_reads(cli_server *const *servers, size_t count, kt_time duration,
                     cli_read_visitor *visit, void *context)
{
    server_log *logs = cli_need(calloc(count, sizeof *logs));
    struct pollfd *waits = cli_need(calloc(count, sizeof *waits));
    for (size_t i = 0; i < count; i++) {
        logs[i].server = servers[i];
        logs[i].open = cli_feed_open(&logs[i].stream, servers[i]->memberships->target, REQUEST);
    }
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
    for (size_t i = 0; i < count; i++)
        kt_stream_close(&logs[i].stream);
    free(waits);
    free(logs);
}
