#include "admin/dump.h"

#include "admin/line_stream.h"
#include "base/diag.h"
#include "base/stdio_hold.h"

#include <fcntl.h>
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

#define fail(reason, status, ...) \
    (kt_buffer_printf(reason, __VA_ARGS__), (reason)->failed ? KETAMA_NO_MEMORY : (status))

typedef struct download {
    const kt_target *target;
    ketama_status status; /* once it has FAILED */
    kt_buffer *reason;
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

static ketama_status fail_to_store(kt_buffer *reason)
{
    int error = errno;
    return fail(reason, KETAMA_IO_ERROR,
                "cannot save its list of keys in %s: %s; set TMPDIR to another folder",
                temporary_folder(), kt_errno_text(error));
}

static ketama_status open_nameless_file(FILE **out, kt_buffer *reason)
{
    kt_buffer path = {0};
    kt_buffer_printf(&path, "%s/ketama-XXXXXX", temporary_folder());
    if (path.failed)
        return KETAMA_NO_MEMORY;
    kt_hold_stdio();
    int descriptor = mkostemp(path.data, O_CLOEXEC);
    kt_release_stdio();
    ketama_status status = descriptor >= 0 ? KETAMA_OK : fail_to_store(reason);
    if (descriptor >= 0)
        unlink(path.data);
    kt_buffer_clear(&path);
    if (status == KETAMA_OK && (*out = fdopen(descriptor, "w+")) == NULL) {
        close(descriptor);
        return KETAMA_NO_MEMORY;
    }
    return status;
}

static outcome give_up(download *job, ketama_status status)
{
    job->status = status;
    return FAILED;
}

static outcome fail_to_receive(download *job)
{
    bool broke = job->stream.failure != KETAMA_OK;
    return give_up(
        job, fail(job->reason, broke ? job->stream.failure : KETAMA_TIMEOUT, "%s: %s",
                  job->has_entries ? "its list of keys was cut short" : "cannot list its keys",
                  broke ? job->stream.reason : "timed out"));
}

/* `line` is the one that is no entry. */
static outcome conclude(download *job, kt_span line)
{
    line.length -= line.length > 0 && line.start[line.length - 1] == '\r';
    if (kt_span_is(line, "END"))
        return fflush(job->file) == 0 ? WHOLE : give_up(job, fail_to_store(job->reason));
    if (job->has_entries)
        return give_up(job, fail(job->reason, KETAMA_SERVER_ERROR,
                                 "its list of keys was cut short by \"%.*s\"", KT_SPAN_ARGS(line)));
    /* Newer servers say "locked" while their hash table grows. */
    if (kt_span_starts(line, "BUSY") || kt_span_starts(line, "ERROR locked"))
        return BUSY;
    return give_up(
        job,
        fail(job->reason, KETAMA_SERVER_ERROR,
             "it refuses to list its keys (\"%.*s\"); listing needs memcached " KT_OLDEST_MEMCACHED
             " or later, started without -X and without -o no_lru_crawler",
             KT_SPAN_ARGS(line)));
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
        return give_up(job, fail_to_store(job->reason));
    if (whole || rest.length == BLOCK_SIZE)
        return conclude(job, line);
    memmove(job->block, rest.start, rest.length);
    job->held = rest.length;
    return UNDER_WAY;
}

static outcome try_once(download *job)
{
    const kt_target *target = job->target;
    job->held = 0;
    outcome state =
        kt_line_stream_open(&job->stream, target, REQUEST) ? UNDER_WAY : fail_to_receive(job);
    while (state == UNDER_WAY) {
        size_t got =
            kt_stream_receive(&job->stream, job->block + job->held, BLOCK_SIZE - job->held);
        job->held += got;
        if (got > 0)
            state = store_whole_lines(job);
        else if (!kt_line_stream_await(&job->stream,
                                       KT_MAX(SILENCE_LIMIT, kt_admin_patience(target))))
            state = fail_to_receive(job);
    }
    kt_stream_close(&job->stream);
    return state;
}

static ketama_status try_until_free(download *job, kt_dump_delayed *delayed)
{
    outcome state = try_once(job);
    if (state == BUSY && delayed != NULL)
        delayed(job->target);
    for (kt_time deadline = kt_now() + BUSY_LIMIT; state == BUSY && kt_now() < deadline;) {
        kt_sleep(BUSY_PAUSE);
        state = try_once(job);
    }
    if (state == BUSY)
        return fail(
            job->reason, KETAMA_TIMEOUT,
            "cannot list its keys: its LRU crawler is busy with another job; try again later");
    return state == WHOLE ? KETAMA_OK : job->status;
}

ketama_status kt_dump_take(FILE **out, const kt_target *target, kt_dump_delayed *delayed,
                           kt_buffer *reason)
{
    *out = NULL;
    download *job = calloc(1, sizeof *job);
    if (job == NULL)
        return KETAMA_NO_MEMORY;
    job->target = target;
    job->reason = reason;
    ketama_status status = open_nameless_file(&job->file, reason);
    if (status == KETAMA_OK)
        status = try_until_free(job, delayed);
    if (status == KETAMA_OK)
        *out = job->file;
    else if (job->file != NULL)
        fclose(job->file);
    free(job);
    return status;
}

/* 0 if the line does not have it. `label` has a space before it, which no encoded key has. */
static uint64_t field(const char *line, const char *label)
{
    const char *found = strstr(line, label);
    return found != NULL ? strtoull(found + strlen(label), NULL, 10) : 0;
}

ketama_status kt_dump_read(FILE *dump, kt_dump_visitor *visit, void *context, kt_buffer *reason)
{
    rewind(dump);
    char *line = NULL;
    size_t capacity = 0;
    ketama_status status = KETAMA_OK;
    bool going = true;
    while (going && getline(&line, &capacity, dump) > 0) {
        kt_span encoded = {line + strlen(ENTRY), strcspn(line + strlen(ENTRY), " \r\n")};
        const char *fields = kt_span_end(encoded);
        kt_dump_item item = {.cas = field(fields, " cas="),
                             .size = field(fields, " size="),
                             .last_use = field(fields, " la="),
                             .was_read = strstr(fields, " fetch=yes") != NULL};
        char room[KT_KEY_LIMIT];
        going = kt_decode_key(encoded, room, &item.name);
        if (going)
            going = visit(context, &item);
        else
            status = fail(reason, KETAMA_SERVER_ERROR,
                          "its list of keys has an entry that cannot be decoded: %.*s",
                          KT_SPAN_ARGS(encoded));
    }
    if (going && !feof(dump))
        status = fail_to_store(reason);
    free(line);
    return status;
}
