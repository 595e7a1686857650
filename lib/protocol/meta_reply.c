#include "protocol/meta_reply.h"

#include "protocol/meta_request.h"

#include <stdlib.h>

enum { STATISTICS_LIMIT = 1 << 16, COUNTER_LIMIT = 32, LARGEST_ITEM = 1 << 30 };

#define VERB(verb) (1U << (verb))
#define VALUE_READS (VERB(KT_GET) | VERB(KT_GET_AND_TOUCH) | VERB(KT_FETCH) | VERB(KT_LEASE))
#define BARE_READS (VERB(KT_PEEK) | VERB(KT_TOUCH))
#define COUNTERS (VERB(KT_INCR) | VERB(KT_DECR))
#define EXTENSIONS (VERB(KT_APPEND) | VERB(KT_PREPEND))
#define STORES (VERB(KT_SET) | VERB(KT_ADD) | VERB(KT_REPLACE) | EXTENSIONS)
#define DELETES (VERB(KT_DELETE) | VERB(KT_INVALIDATE))

typedef struct meaning {
    const char *code;
    unsigned verbs;
    ketama_status status;
} meaning;

/* What each code means, and to which verbs. Any other pair is out of step. */
static const meaning meta_meanings[] = {
    {"VA", VALUE_READS | COUNTERS, KETAMA_OK},
    {"HD", BARE_READS | STORES | DELETES | VERB(KT_RESERVE), KETAMA_OK},
    {"EN", VALUE_READS | BARE_READS, KETAMA_NOT_FOUND},
    {"NF", STORES | COUNTERS | DELETES, KETAMA_NOT_FOUND},
    {"EX", STORES | COUNTERS | DELETES, KETAMA_EXISTS},
    {"NS", EXTENSIONS | VERB(KT_REPLACE), KETAMA_NOT_FOUND},
    {"NS", VERB(KT_ADD), KETAMA_EXISTS},
    {"NS", VERB(KT_SET) | COUNTERS, KETAMA_SERVER_ERROR},
    {"EN", VERB(KT_RESERVE), KETAMA_SERVER_ERROR}, /* it had no memory for a placeholder */
};

static const meaning classic_meanings[] = {
    {"OK", VERB(KT_FLUSH), KETAMA_OK},
    {"STORED", STORES, KETAMA_OK},
    {"NOT_STORED", VERB(KT_ADD), KETAMA_EXISTS},
    {"NOT_STORED", EXTENSIONS | VERB(KT_REPLACE), KETAMA_NOT_FOUND},
    {"NOT_STORED", VERB(KT_SET), KETAMA_SERVER_ERROR},
    {"EXISTS", VERB(KT_SET) | VERB(KT_REPLACE), KETAMA_EXISTS},
    {"NOT_FOUND", VERB(KT_SET) | VERB(KT_REPLACE) | COUNTERS | VERB(KT_TOUCH) | VERB(KT_DELETE),
     KETAMA_NOT_FOUND},
    {"TOUCHED", VERB(KT_TOUCH), KETAMA_OK},
    {"DELETED", VERB(KT_DELETE), KETAMA_OK},
};

#define TOO_OLD "; the meta transport needs memcached " KT_OLDEST_MEMCACHED " or later"

/* What the lines that end a connection say of the server, by how they start. */
static const struct {
    const char *start;
    ketama_status failure;
    const char *advice;
} fatal_lines[] = {
    {"SERVER_ERROR", KETAMA_SERVER_ERROR, ""},
    {"ERROR", KETAMA_PROTOCOL_ERROR, TOO_OLD},
    {"OK", KETAMA_PROTOCOL_ERROR, TOO_OLD},
    {"CLIENT_ERROR invalid", KETAMA_PROTOCOL_ERROR, TOO_OLD},
    {"CLIENT_ERROR bad", KETAMA_PROTOCOL_ERROR, TOO_OLD},
    {"", KETAMA_PROTOCOL_ERROR, ""},
};

/* Errors after which the server is still in step, by how their lines start. */
static const struct {
    const char *start;
    ketama_status status;
} survivable_errors[] = {
    {"SERVER_ERROR object too large", KETAMA_TOO_LARGE},
    {"SERVER_ERROR", KETAMA_SERVER_ERROR},
    {"CLIENT_ERROR flush_all", KETAMA_SERVER_ERROR},
    {"CLIENT_ERROR cannot increment or decrement", KETAMA_NOT_A_NUMBER},
};

/* What a reply's flags say that is not for the caller. */
typedef struct marks {
    bool has_serial;
    uint64_t serial;
    kt_item_marks item;
} marks;

static void deliver(kt_meta_reader *reader, kt_batch *batch)
{
    unsigned keys_in_line = batch->unanswered->keys_in_line;
    reader->in_value = false;
    /* The batch must not look finished while a line of it is still to come. */
    reader->awaits_end = keys_in_line == 1 && !reader->awaits_end;
    if (reader->awaits_end)
        return;
    if (keys_in_line == 0)
        reader->serial = (reader->serial + 1) % KT_META_SERIALS;
    kt_batch_answer(batch, reader->reply);
    reader->reply = (kt_reply){0};
}

static void refuse_line(kt_batch *batch, kt_span line)
{
    if (kt_span_is(line, "ERROR " KT_SERVER_IS_FULL)) {
        kt_batch_turn_away(batch);
        return;
    }
    size_t row = 0;
    while (!kt_span_starts(line, fatal_lines[row].start))
        row++;
    kt_batch_fail(batch, fatal_lines[row].failure, "unexpected reply \"%.*s\"%s",
                  KT_SPAN_ARGS(line), fatal_lines[row].advice);
}

static bool read_u32(kt_span digits, uint32_t *number)
{
    uint64_t wide = 0;
    bool valid = kt_span_to_number(digits, UINT32_MAX, &wide);
    *number = (uint32_t)wide;
    return valid;
}

static bool read_length(kt_span digits, size_t *length)
{
    uint64_t wide = 0;
    bool valid = kt_span_to_number(digits, SIZE_MAX, &wide);
    *length = (size_t)wide;
    return valid;
}

static bool read_ttl(kt_span digits, uint32_t *ttl)
{
    if (kt_span_is(digits, "-1"))
        return true;
    /* An item in its last second must not be taken for one that never expires. */
    bool valid = read_u32(digits, ttl);
    *ttl = *ttl == 0 || *ttl > INT32_MAX ? 1 : *ttl;
    return valid;
}

static bool read_flag(kt_span flag, bool has_value, kt_reply *reply, marks *seen)
{
    kt_span token = kt_span_skip(flag, 1);
    switch (flag.start[0]) {
    case 'f':
        return read_u32(token, &reply->flags);
    case 'c':
        return kt_span_to_number(token, UINT64_MAX, &reply->cas);
    case 't':
        return read_ttl(token, &reply->ttl);
    case 's':
        return has_value || read_length(token, &reply->length);
    case 'O':
        return seen->has_serial = kt_span_to_number(token, UINT64_MAX, &seen->serial);
    case 'W':
        return seen->item.won = true;
    case 'Z':
        return seen->item.taken = true;
    case 'h':
        return read_u32(token, &seen->item.was_read);
    case 'l':
        return read_u32(token, &seen->item.idle_seconds);
    case 'X':
        return reply->invalidated = true;
    default:
        return true; /* a later server may add flags */
    }
}

static bool find_meaning(const meaning *table, size_t rows, kt_span code, kt_verb verb,
                         ketama_status *status)
{
    for (const meaning *row = table; row < table + rows; row++) {
        if ((row->verbs & VERB(verb)) != 0 && kt_span_is(code, row->code)) {
            *status = row->status;
            return true;
        }
    }
    return false;
}

static void note_lease(kt_reply *reply, const kt_command *command, const kt_item_marks *seen)
{
    kt_verb verb = command->verb;
    kt_verbatim *verbatim = command->verbatim;
    bool empty = reply->status == KETAMA_OK && reply->length == 0 && !reply->invalidated;
    reply->won = verb == KT_LEASE && seen->won && !reply->invalidated;
    reply->taken = seen->taken;
    reply->placeholder =
        empty && (seen->taken || reply->won) && (verbatim == NULL || !verbatim->sees_leases);
    if (verbatim != NULL) /* a token is then for the proxy's client */
        verbatim->marks = *seen;
    else if (reply->invalidated && seen->won)
        reply->loose_end = KT_TOOK_TOKEN;
    if (verb == KT_RESERVE && reply->status == KETAMA_OK)
        reply->status = empty && seen->won ? KETAMA_OK : KETAMA_EXISTS;
    else if (reply->placeholder)
        reply->status = KETAMA_NOT_FOUND;
}

static bool read_status_line(kt_meta_reader *reader, const kt_command *command, kt_span line)
{
    kt_reply *reply = &reader->reply;
    kt_span code = kt_span_next_word(&line);
    if (!find_meaning(meta_meanings, KT_COUNT(meta_meanings), code, command->verb, &reply->status))
        return false;
    bool has_value = code.start[0] == 'V';
    if (has_value && !read_length(kt_span_next_word(&line), &reply->length))
        return false;

    marks seen = {0};
    for (kt_span flag; (flag = kt_span_next_word(&line)).length > 0;) {
        if (!read_flag(flag, has_value, reply, &seen))
            return false;
    }
    /* Older servers echo nothing on a miss, but a success must prove whose it is. */
    if (seen.has_serial ? seen.serial != reader->serial : reply->status == KETAMA_OK)
        return false;
    note_lease(reply, command, &seen.item);
    reader->saw_meta = true;
    reader->in_value = has_value;
    return true;
}

static void begin_value(kt_meta_reader *reader, kt_batch *batch)
{
    size_t length = reader->reply.length;
    bool counter = kt_verb_counts(batch->unanswered->command.verb);
    reader->filled = 0;
    if (length <= (counter ? COUNTER_LIMIT : reader->value_limit)) {
        if ((reader->reply.value = malloc(length + 2)) == NULL)
            kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
        return;
    }
    bool skips = reader->keeps_connection || batch->unanswered->next != NULL;
    if (counter || !skips || length > LARGEST_ITEM)
        kt_batch_fail(batch, KETAMA_TOO_LARGE, "a reply of %zu bytes is over max-value-size",
                      length);
}

static void end_skipped_value(kt_meta_reader *reader, kt_batch *batch)
{
    reader->reply = (kt_reply){.status = KETAMA_TOO_LARGE, .reason = KT_VALUE_TOO_LARGE};
    deliver(reader, batch);
}

static void end_value(kt_meta_reader *reader, kt_batch *batch)
{
    kt_reply *reply = &reader->reply;
    bool counter = kt_verb_counts(batch->unanswered->command.verb);
    if (memcmp(reply->value + reply->length, "\r\n", 2) != 0 ||
        (counter && !kt_span_to_number(kt_span_trim((kt_span){reply->value, reply->length}),
                                       UINT64_MAX, &reply->number))) {
        kt_batch_fail(batch, KETAMA_PROTOCOL_ERROR,
                      "a value in the reply does not match its header");
        return;
    }
    reply->value[reply->length] = '\0';
    if (counter || reply->placeholder) {
        free(reply->value);
        reply->value = NULL;
    }
    deliver(reader, batch);
}

static size_t read_value(kt_meta_reader *reader, kt_batch *batch, kt_span bytes)
{
    size_t missing = reader->reply.length + 2 - reader->filled;
    size_t taken = KT_MIN(missing, bytes.length);
    bool kept = reader->reply.value != NULL;
    if (kept)
        memcpy(reader->reply.value + reader->filled, bytes.start, taken);
    reader->filled += taken;
    if (taken == missing && kept)
        end_value(reader, batch);
    else if (taken == missing)
        end_skipped_value(reader, batch);
    return taken;
}

static bool read_statistic(kt_meta_reader *reader, kt_batch *batch, kt_span line)
{
    kt_buffer *lines = &reader->statistics;
    bool is_version = batch->unanswered->command.verb == KT_VERSION;
    const char *start = is_version ? "VERSION " : "STAT ";
    bool last = is_version || kt_span_is(line, "END");
    bool has_figure = is_version || !last;
    if (has_figure && (!kt_span_starts(line, start) || lines->length > STATISTICS_LIMIT))
        return false;
    /* Even with no figure, so that an empty list is a value too. */
    kt_span figure = kt_span_skip(line, has_figure ? strlen(start) : line.length);
    kt_buffer_printf(lines, "%s", is_version ? "version " : "");
    kt_buffer_append(lines, figure.start, figure.length);
    kt_buffer_append(lines, "\n", has_figure ? 1 : 0);
    if (lines->failed) {
        kt_batch_fail(batch, KETAMA_NO_MEMORY, "out of memory");
    } else if (last) {
        reader->reply = (kt_reply){.value = lines->data, .length = lines->length};
        *lines = (kt_buffer){0};
        deliver(reader, batch);
    }
    return true;
}

static void read_error(kt_meta_reader *reader, kt_batch *batch, kt_span line)
{
    for (size_t i = 0; i < KT_COUNT(survivable_errors); i++) {
        if (kt_span_starts(line, survivable_errors[i].start)) {
            reader->reply = (kt_reply){.status = survivable_errors[i].status,
                                       .reason = kt_batch_quote(batch, line)};
            kt_buffer_clear(&reader->statistics);
            deliver(reader, batch);
            return;
        }
    }
    refuse_line(batch, line);
}

/* Takes a space and a number from `rest`, in one pass: most of a hit's line is numbers. */
static inline bool take_number(kt_span *rest, uint64_t limit, uint64_t *number)
{
    size_t end = 1;
    uint64_t value = 0;
    for (; end < rest->length && kt_is_digit(rest->start[end]); end++)
        value = value * 10 + (uint64_t)(rest->start[end] - '0');
    if (end == 1 || rest->start[0] != ' ')
        return false;
    kt_span digits = {rest->start + 1, end - 1};
    *rest = kt_span_skip(*rest, end);
    *number = value;
    return digits.length < KT_DECIMAL_SIZE ? value <= limit
                                           : kt_span_to_number(digits, limit, number);
}

/* Takes the key from `rest`, and returns how many of the `asked` gets come before the one for it.
 */
static unsigned take_key(kt_span *rest, const kt_request *first, unsigned asked)
{
    kt_span key = first->command.key;
    bool is_first = rest->length > key.length && rest->start[key.length] == ' ' &&
                    kt_span_has_prefix(*rest, key);
    if (!is_first)
        kt_span_split(*rest, ' ', &key, &(kt_span){0});
    *rest = kt_span_skip(*rest, key.length);
    return is_first ? 0 : kt_gets_before(first, asked, key);
}

/* "VALUE key flags length cas", or "END". */
static bool read_gets_line(kt_meta_reader *reader, kt_batch *batch, kt_span line)
{
    unsigned asked = batch->unanswered->keys_in_line;
    if (kt_span_is(line, "END")) {
        if (reader->awaits_end)
            deliver(reader, batch);
        else
            kt_batch_answer_misses(batch, asked);
        return true;
    }
    if (reader->awaits_end || !kt_span_starts(line, "VALUE "))
        return false;
    line = kt_span_skip(line, strlen("VALUE "));
    kt_reply *reply = &reader->reply;
    unsigned misses = take_key(&line, batch->unanswered, asked);
    uint64_t flags = 0;
    uint64_t length = 0;
    if (misses == asked || !take_number(&line, UINT32_MAX, &flags) ||
        !take_number(&line, SIZE_MAX, &length) || !take_number(&line, UINT64_MAX, &reply->cas) ||
        (line.length > 0 && line.start[0] != ' '))
        return false;
    reply->flags = (uint32_t)flags;
    reply->length = (size_t)length;
    if (misses > 0)
        kt_batch_answer_misses(batch, misses);
    const kt_command *command = &batch->unanswered->command;
    if (reply->length == 0 && command->verb == KT_GET && !command->classic)
        reply->loose_end = KT_MAYBE_LEASE;
    reader->in_value = true;
    begin_value(reader, batch);
    return true;
}

static bool read_classic_line(kt_reply *reply, kt_verb verb, kt_span line)
{
    if (kt_verb_counts(verb) && kt_span_to_number(kt_span_trim(line), UINT64_MAX, &reply->number))
        return true;
    return find_meaning(classic_meanings, KT_COUNT(classic_meanings), line, verb, &reply->status);
}

static void read_line(kt_meta_reader *reader, kt_batch *batch, kt_span line)
{
    kt_verb verb = batch->unanswered->command.verb;
    if (batch->unanswered->keys_in_line > 0) {
        if (!read_gets_line(reader, batch, line))
            refuse_line(batch, line);
    } else if (kt_verb_lists(verb)) {
        if (!read_statistic(reader, batch, line))
            read_error(reader, batch, line);
    } else if (verb == KT_FLUSH || kt_is_classic(&batch->unanswered->command)) {
        if (read_classic_line(&reader->reply, verb, line))
            deliver(reader, batch);
        else
            read_error(reader, batch, line);
    } else if (!read_status_line(reader, &batch->unanswered->command, line)) {
        read_error(reader, batch, line);
    } else if (reader->in_value) {
        begin_value(reader, batch);
    } else {
        deliver(reader, batch);
    }
}

/* Returns 0 until the line is whole. */
static size_t take_line(kt_meta_reader *reader, kt_batch *batch, kt_span bytes)
{
    const char *end = memchr(bytes.start, '\n', KT_MIN(bytes.length, KT_META_LINE_LIMIT));
    if (end == NULL && bytes.length < KT_META_LINE_LIMIT)
        return 0;
    if (end == NULL || end == bytes.start || end[-1] != '\r') {
        refuse_line(batch, end != NULL ? kt_span_between(bytes.start, end) : bytes);
        return 0;
    }
    read_line(reader, batch, kt_span_between(bytes.start, end - 1));
    return (size_t)(end - bytes.start) + 1;
}

size_t kt_meta_read(kt_meta_reader *reader, kt_batch *batch, kt_span bytes)
{
    size_t used = 0;
    for (size_t taken = 1; taken > 0 && used < bytes.length && kt_batch_busy(batch);
         used += taken) {
        kt_span rest = kt_span_skip(bytes, used);
        taken = reader->in_value ? read_value(reader, batch, rest) : take_line(reader, batch, rest);
    }
    return used;
}

void kt_meta_reader_clear(kt_meta_reader *reader)
{
    kt_reply_clear(&reader->reply);
    kt_buffer_clear(&reader->statistics);
}
