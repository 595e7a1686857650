#include "wire/text.h"

#include "wire/lines.h"
#include "wire/meta.h"
#include "wire/text_reply.h"

/* Gets, which may have any number of keys. */

typedef struct retrieval {
    const char *name;
    kt_verb verb;
    bool shows_cas;
} retrieval;

static const retrieval retrievals[] = {{"get", KT_GET, false},
                                       {"gets", KT_GET, true},
                                       {"gat", KT_GET_AND_TOUCH, false},
                                       {"gats", KT_GET_AND_TOUCH, true}};

static const retrieval *find_retrieval(kt_span name)
{
    for (const retrieval *row = retrievals; row < retrievals + KT_COUNT(retrievals); row++) {
        if (kt_span_is(name, row->name))
            return row;
    }
    return NULL;
}

static void take_key(wire_text_reader *reader, kt_span *input, wire_request *request)
{
    kt_span rest = {input->start, reader->line_left};
    wire_set_key(request, wire_next_word(&rest));
    request->command.verb = reader->verb;
    request->command.ttl = reader->ttl;
    request->choices.decisive = request->text.shows_cas = reader->shows_cas;
    request->hides_failure = reader->has_many_keys;
    request->has_sequel = --reader->keys_left > 0;
    size_t left = request->has_sequel ? rest.length : 0;
    *input = kt_span_skip(*input, reader->line_left - left + (left > 0 ? 0 : reader->line_end));
    reader->line_left = left;
}

/* Readies the reader to give the keys that are left in `*line`. If there is to be none, it fills in
 * the request instead. */
static void begin_get(wire_text_reader *reader, const retrieval *row, kt_span *line,
                      wire_request *request)
{
    int32_t expiry = 0;
    kt_span expiry_word = row->verb == KT_GET_AND_TOUCH ? wire_next_word(line) : kt_span_of("");
    size_t count = 0;
    size_t longest = 0;
    for (kt_span rest = *line, key; (key = wire_next_word(&rest)).length > 0; count++)
        longest = KT_MAX(longest, key.length);

    if (expiry_word.length > 0 && !wire_read_expiry(expiry_word, &expiry))
        wire_reject(request, WIRE_BAD_EXPIRY);
    else if (count == 0 && expiry_word.length > 0)
        wire_answer(request, "END");
    else if (count == 0)
        wire_reject(request, WIRE_UNKNOWN);
    else if (longest > KT_KEY_LIMIT)
        wire_reject(request, WIRE_BAD_LINE);
    else if (count > WIRE_GET_KEY_LIMIT)
        wire_reject(request, WIRE_NO_ROOM_FOR_GET);
    else
        *reader = (wire_text_reader){.keys_left = count,
                                     .line_left = line->length,
                                     .verb = row->verb,
                                     .ttl = kt_ttl_of(expiry),
                                     .shows_cas = row->shows_cas,
                                     .has_many_keys = count > 1};
}

/* The other commands. Each has the right number of words by now. */

enum { LENGTH_WORD = 4 }; /* of a store */

static void read_key(const wire_words *words, wire_request *request)
{
    if (words->each[1].length > KT_KEY_LIMIT)
        wire_reject(request, WIRE_BAD_LINE);
    else
        wire_set_key(request, words->each[1]);
}

static void read_store(const wire_words *words, wire_request *request)
{
    kt_command *command = &request->command;
    int32_t expiry = 0;
    /* The length first, so that the value is skipped whatever else is wrong. */
    if (!wire_expect_value(request, words->each[LENGTH_WORD]) ||
        !wire_read_u32(words->each[2], &command->flags) ||
        !wire_read_expiry(words->each[3], &expiry)) {
        wire_reject(request, WIRE_BAD_LINE);
        return;
    }
    command->ttl = kt_ttl_of(expiry);
    read_key(words, request);
}

static void read_cas(const wire_words *words, wire_request *request)
{
    uint64_t cas = 0;
    read_store(words, request);
    if (!wire_read_u64(words->each[5], &cas))
        wire_reject(request, WIRE_BAD_LINE);
    request->command.cas = wire_condition(cas);
}

static void read_counter(const wire_words *words, wire_request *request)
{
    if (!wire_read_u64(words->each[2], &request->command.delta))
        wire_reject(request, "CLIENT_ERROR invalid numeric delta argument");
    read_key(words, request);
}

static void read_touch(const wire_words *words, wire_request *request)
{
    int32_t expiry = 0;
    if (!wire_read_expiry(words->each[2], &expiry))
        wire_reject(request, WIRE_BAD_EXPIRY);
    request->command.ttl = kt_ttl_of(expiry);
    read_key(words, request);
}

/* Old clients send a time of 0 after the key. */
static void read_delete(const wire_words *words, wire_request *request)
{
    bool has_zero = words->count > 2 && kt_span_is(words->each[2], "0");
    if (words->count == 2)
        request->is_quiet = request->hides_failure = false; /* "noreply" is the key */
    if (words->count == 2U + has_zero + request->is_quiet)
        read_key(words, request);
    else
        wire_reject(request, WIRE_BAD_LINE ".  Usage: delete <key> [noreply]");
}

static void read_flush(const wire_words *words, wire_request *request)
{
    int32_t expiry = 0;
    request->action = WIRE_FLUSH;
    if (words->count > 1U + request->is_quiet && !wire_read_expiry(words->each[1], &expiry))
        wire_reject(request, WIRE_BAD_EXPIRY);
    request->command.ttl = KT_MAX(kt_ttl_of(expiry), 0);
}

static void read_stats(const wire_words *words, wire_request *request)
{
    kt_span group = words->count > 1 ? words->each[1] : kt_span_of("");
    request->action = WIRE_STATS;
    wire_set_key(request, (kt_span){group.start, KT_MIN(group.length, KT_KEY_LIMIT)});
    if (kt_span_is(group, "detail") && words->count > 2 && !kt_span_is(words->each[2], "dump"))
        wire_answer(request, "OK");
}

static void read_verbosity(const wire_words *words, wire_request *request)
{
    if (wire_read_u32(words->each[1], &(uint32_t){0}))
        wire_answer(request, "OK");
    else
        wire_reject(request, WIRE_BAD_LINE);
}

static void read_version(const wire_words *words, wire_request *request)
{
    (void)words;
    wire_answer(request, "VERSION " WIRE_VERSION);
}

static void read_quit(const wire_words *words, wire_request *request)
{
    (void)words;
    wire_answer(request, NULL);
    request->is_quiet = request->is_last = true;
}

static void read_shutdown(const wire_words *words, wire_request *request)
{
    (void)words;
    wire_reject(request, "ERROR: shutdown not enabled");
}

typedef struct text_command {
    const char *name;
    void (*read)(const wire_words *words, wire_request *request);
    kt_verb verb;
    uint8_t least_words, most_words;
    bool takes_noreply;
} text_command;

static const text_command commands[] = {
    {"set", read_store, KT_SET, 5, 6, true},
    {"delete", read_delete, KT_DELETE, 2, 4, true},
    {"add", read_store, KT_ADD, 5, 6, true},
    {"touch", read_touch, KT_TOUCH, 3, 4, true},
    {"incr", read_counter, KT_INCR, 3, 4, true},
    {"decr", read_counter, KT_DECR, 3, 4, true},
    {"cas", read_cas, KT_SET, 6, 7, true},
    {"replace", read_store, KT_REPLACE, 5, 6, true},
    {"append", read_store, KT_APPEND, 5, 6, true},
    {"prepend", read_store, KT_PREPEND, 5, 6, true},
    {"flush_all", read_flush, KT_FLUSH, 1, 3, true},
    {"verbosity", read_verbosity, WIRE_NO_VERB, 2, 3, true},
    {"stats", read_stats, KT_STATS, 1, WIRE_WORD_LIMIT, false},
    {"version", read_version, WIRE_NO_VERB, 1, WIRE_WORD_LIMIT, false},
    {"quit", read_quit, WIRE_NO_VERB, 1, WIRE_WORD_LIMIT, false},
    {"shutdown", read_shutdown, WIRE_NO_VERB, 1, WIRE_WORD_LIMIT, false},
};

static const text_command *find_command(kt_span name)
{
    for (const text_command *row = commands; row < commands + KT_COUNT(commands); row++) {
        if (kt_span_is(name, row->name))
            return row;
    }
    return NULL;
}

static void read_command(kt_span name, kt_span rest, wire_request *request)
{
    wire_words words;
    words.each[0] = name;
    for (words.count = 1; words.count < WIRE_WORD_LIMIT &&
                          (words.each[words.count] = wire_next_word(&rest)).length > 0;)
        words.count++;
    if (wire_read_meta(&words, request))
        return;

    const text_command *row = find_command(name);
    kt_span last = words.each[words.count - 1];
    bool has_noreply = row != NULL && row->takes_noreply && kt_span_is(last, "noreply");
    if (row == NULL || words.count < row->least_words || words.count > row->most_words) {
        wire_reject(request, WIRE_UNKNOWN);
        /* A web page can make a browser send a request here, whose body would be commands. */
        request->is_quiet = request->is_last = row == NULL && kt_span_starts(last, "HTTP/");
    } else {
        request->command.verb = row->verb;
        request->is_quiet = request->hides_failure = has_noreply;
        row->read(&words, request);
    }
    /* A key with spaces puts the length further on, and its value too must be skipped. */
    if (request->action == WIRE_REJECT && row != NULL && kt_verb_stores(row->verb) &&
        words.count > (size_t)row->least_words + has_noreply)
        wire_expect_value(request,
                          words.each[LENGTH_WORD + words.count - has_noreply - row->least_words]);
}

static bool is_too_long(kt_span line)
{
    if (line.length <= WIRE_LINE_LIMIT)
        return false;
    kt_span start = {line.start, WIRE_LINE_LIMIT};
    return line.length > WIRE_GET_LINE_LIMIT || find_retrieval(wire_next_word(&start)) == NULL;
}

bool wire_read_text(wire_text_reader *reader, kt_span *input, wire_request *request)
{
    request->write_reply = wire_write_text;
    if (reader->keys_left > 0) {
        take_key(reader, input, request);
        return true;
    }

    const char *end =
        memchr(input->start + reader->searched, '\n', input->length - reader->searched);
    kt_span line = end != NULL ? kt_span_between(input->start, end) : *input;
    line.length -= line.length > 0 && line.start[line.length - 1] == '\r';
    if (is_too_long(line)) {
        wire_reject(request, "CLIENT_ERROR line too long");
        request->is_last = true;
        return true;
    }
    reader->searched = end != NULL ? 0 : input->length;
    if (end == NULL)
        return false;

    kt_span name = wire_next_word(&line);
    const retrieval *row = find_retrieval(name);
    if (row != NULL)
        begin_get(reader, row, &line, request);
    else
        read_command(name, line, request);
    bool has_keys = reader->keys_left > 0;
    *input = kt_span_between(has_keys ? line.start : end + 1, kt_span_end(*input));
    if (has_keys) {
        reader->line_end = (size_t)(end + 1 - kt_span_end(line));
        take_key(reader, input, request);
    }
    return true;
}
