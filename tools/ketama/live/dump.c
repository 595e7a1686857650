#include "live/dump.h"

#include "base/diag.h"
#include "live/feed.h"

#include <stdlib.h>
#include <unistd.h>

enum { BLOCK_SIZE = 64 << 10 };

/* A walk of the LRUs, unlike this one of the hash table, misses items that are in use. */
#define REQUEST "lru_crawler metadump hash\r\n"
#define PREAMBLE "OK\r\n"
#define ENTRY "key="

/* A crawler may pass many expired items in silence. */
#define SILENCE_LIMIT (30 * KT_SECOND)
#define BUSY_LIMIT (120 * KT_SECOND)
#define BUSY_PAUSE (100 * KT_MILLISECOND)

typedef enum outcome { UNDER_WAY, WHOLE, BUSY, FAILED } outcome;

typedef struct download {
    cli_server *server;
    FILE *file;
    kt_stream stream;
    bool has_entries;
    size_t held; /* the start of a line */
    char block[BLOCK_SIZE];
} download;

static const char *temporary_folder(void)
{
    const char *folder = getenv("TMPDIR");
    return folder != NULL && folder[0] != '\0' ? folder : "/tmp";
}

static outcome fail_to_store(cli_server *server)
{
    cli_server_fail(server, "cannot keep its list of keys in %s (set TMPDIR): %s",
                    temporary_folder(), kt_errno_text(errno));
    return FAILED;
}

static FILE *open_nameless_file(cli_server *server)
{
    char *path = NULL;
    path = cli_need(asprintf(&path, "%s/ketama-XXXXXX", temporary_folder()) >= 0 ? path : NULL);
    int descriptor = mkstemp(path);
    if (descriptor >= 0)
        unlink(path);
    else
        fail_to_store(server);
    free(path);
    return descriptor >= 0 ? cli_need(fdopen(descriptor, "w+")) : NULL;
}

static outcome fail_to_receive(const download *job)
{
    cli_server_fail(job->server, "%s: %s",
                    job->has_entries ? "its list of keys was cut short" : "cannot list its keys",
                    job->stream.failure != KETAMA_OK ? job->stream.reason : "timed out");
    return FAILED;
}

/* `line` is the one that is no entry. */
static outcome conclude(download *job, kt_span line)
{
    line.length -= line.length > 0 && line.start[line.length - 1] == '\r';
    if (kt_span_is(line, "END"))
        return fflush(job->file) == 0 ? WHOLE : fail_to_store(job->server);
    /* Newer servers say "locked" while their hash table grows. */
    if (!job->has_entries && (kt_span_starts(line, "BUSY") || kt_span_starts(line, "ERROR locked")))
        return BUSY;
    if (job->has_entries)
        cli_server_fail(job->server, "its list of keys was cut short by \"%.*s\"",
                        KT_SPAN_ARGS(line));
    else
        cli_server_fail(
            job->server,
            "it refuses to list its keys (\"%.*s\"); that takes memcached " KT_OLDEST_MEMCACHED
            " or later, run "
            "without -X and without -o no_lru_crawler",
            KT_SPAN_ARGS(line));
    return FAILED;
}

static outcome store_whole_lines(download *job)
{
    kt_span rest = {job->block, job->held};
    kt_span line;
    kt_span after;
    bool whole = false;
    /* From 1.6.43 the list, or the refusal, comes after this line. */
    if (!job->has_entries && kt_span_starts(rest, PREAMBLE))
        rest = kt_span_skip(rest, strlen(PREAMBLE));
    const char *entries = rest.start;
    while ((whole = kt_span_split(rest, '\n', &line, &after)) && kt_span_starts(line, ENTRY))
        rest = after;
    size_t length = (size_t)(rest.start - entries);
    job->has_entries |= length > 0;
    if (fwrite(entries, 1, length, job->file) != length)
        return fail_to_store(job->server);
    if (whole || rest.length == BLOCK_SIZE)
        return conclude(job, line);
    memmove(job->block, rest.start, rest.length);
    job->held = rest.length;
    return UNDER_WAY;
}

static outcome try_once(download *job)
{
    const kt_target *target = job->server->memberships->target;
    job->held = 0;
    outcome state = cli_feed_open(&job->stream, target, REQUEST) ? UNDER_WAY : fail_to_receive(job);
    while (state == UNDER_WAY) {
        size_t got =
            kt_stream_receive(&job->stream, job->block + job->held, BLOCK_SIZE - job->held);
        job->held += got;
        if (got > 0)
            state = store_whole_lines(job);
        else if (!cli_feed_await(&job->stream, KT_MAX(SILENCE_LIMIT, cli_patience(target))))
            state = fail_to_receive(job);
    }
    kt_stream_close(&job->stream);
    return state;
}

static outcome try_until_free(download *job)
{
    outcome state = try_once(job);
    if (state == BUSY)
        cli_note("%s is busy with another crawl; waiting", job->server->address);
    for (kt_time give_up = kt_now() + BUSY_LIMIT; state == BUSY && kt_now() < give_up;) {
        kt_sleep(BUSY_PAUSE);
        state = try_once(job);
    }
    if (state == BUSY)
        cli_server_fail(job->server, "cannot list its keys: it stays busy with another crawl");
    return state;
}

FILE *cli_dump_take(cli_server *server)
{
    FILE *file = server->error == NULL ? open_nameless_file(server) : NULL;
    if (file == NULL)
        return NULL;
    download *job = cli_need(calloc(1, sizeof *job));
    job->server = server;
    job->file = file;
    outcome state = try_until_free(job);
    free(job);
    if (server->floor != 0)
        cli_server_check_cas_order(server);
    if (state == WHOLE && server->error == NULL)
        return file;
    fclose(file);
    return NULL;
}

/* 0 if the line does not have it. `label` has a space before it, which no encoded key has. */
static uint64_t field(const char *line, const char *label)
{
    const char *found = strstr(line, label);
    return found != NULL ? strtoull(found + strlen(label), NULL, 10) : 0;
}

bool cli_dump_read(FILE *dump, cli_server *server, cli_item_visitor *visit, void *context)
{
    rewind(dump);
    char *line = NULL;
    size_t capacity = 0;
    bool going = true;
    while (going && getline(&line, &capacity, dump) > 0) {
        kt_span encoded = {line + strlen(ENTRY), strcspn(line + strlen(ENTRY), " \r\n")};
        const char *fields = kt_span_end(encoded);
        cli_item item = {.cas = field(fields, " cas="),
                         .size = field(fields, " size="),
                         .last_use = field(fields, " la="),
                         .was_read = strstr(fields, " fetch=yes") != NULL};
        char room[KT_KEY_LIMIT];
        going = cli_feed_decode(encoded, room, &item.name);
        if (going)
            going = visit(context, &item);
        else
            cli_server_fail(server, "its list has a key that makes no sense: %.*s",
                            KT_SPAN_ARGS(encoded));
    }
    if (going && !feof(dump))
        going = fail_to_store(server) != FAILED;
    free(line);
    return going;
}

bool cli_dump_scan(cli_server *server, cli_item_visitor *visit, void *context)
{
    FILE *dump = cli_dump_take(server);
    if (dump == NULL)
        return false;
    bool whole = cli_dump_read(dump, server, visit, context);
    fclose(dump);
    return whole;
}
