/* The meta protocol's spelling and its reader, by memcached's protocol.txt, without a socket. */
#include "protocol/meta_reply.h"
#include "protocol/meta_request.h"
#include "support/pools.h"

static const struct {
    kt_command command;
    const char *line;
} spellings[] = {
    {{.verb = KT_GET}, "mg k v f c O7\r\n"},
    {{.verb = KT_GET_AND_TOUCH}, "mg k v f c T0 O7\r\n"},
    {{.verb = KT_TOUCH, .ttl = 9}, "mg k s f c T9 O7\r\n"},
    {{.verb = KT_RESERVE, .ttl = 3}, "mg k s c N3 O7\r\n"},
    {{.verb = KT_LEASE, .ttl = 61}, "mg k v f c t N61 O7\r\n"},
    {{.verb = KT_LEASE, .refresh_within = 5}, "mg k v f c t R6 O7\r\n"},
    {{.verb = KT_SET}, "ms k 0 O7\r\n\r\n"},
    {{.verb = KT_SET, .value = {"ab", 2}, .ttl = 5, .flags = 6, .cas = 8, .returns_cas = true},
     "ms k 2 T5 F6 C8 c O7\r\nab\r\n"},
    {{.verb = KT_SET, .value = {"ab", 2}, .ttl = 5, .flags = 6, .cas = 8},
     "cas k 6 5 2 8\r\nab\r\n"},
    {{.verb = KT_REPLACE, .cas = 8}, "cas k 0 0 0 8\r\n\r\n"},
    {{.verb = KT_ADD, .value = {"a", 1}, .ttl = 5}, "add k 0 5 1\r\na\r\n"},
    {{.verb = KT_APPEND, .value = {"a", 1}}, "append k 0 0 1\r\na\r\n"},
    {{.verb = KT_APPEND, .value = {"a", 1}, .ttl = 5, .cas = 8}, "ms k 1 MA C8 c O7\r\na\r\n"},
    {{.verb = KT_INVALIDATE, .cas = 8}, "md k I C8 O7\r\n"},
    {{.verb = KT_SETTINGS}, "stats settings\r\n"},
    {{.verb = KT_VERSION}, "version\r\n"},
    {{.verb = KT_DECR, .delta = UINT64_MAX, .cas = UINT64_MAX},
     "ma k v MD D18446744073709551615 C18446744073709551615 O7\r\n"},
    {{.verb = KT_DELETE, .cas = 8}, "md k C8 O7\r\n"},
};

TEST_EACH(commands_are_spelled_as_the_protocol_says, KT_COUNT(spellings))
{
    kt_command command = spellings[row].command;
    command.key = kt_span_of("k");
    kt_buffer out = {0};
    kt_meta_write(&out, &command, 7);
    ck_assert_str_eq(out.data, spellings[row].line);
    kt_buffer_clear(&out);
}

/* One conversation: row i is the reply to serial i. */
static const struct {
    kt_verb verb;
    const char *reply;
    const char *understood;
} conversation[] = {
    {KT_GET, "VA 4 f5 c6 O0\r\nEN\r\n\r\n", "success 4:EN\r\n f5 c6 t0 n0"},
    {KT_GET, "EN\r\n", "key not found 0: f0 c0 t0 n0"},
    {KT_GET, "VA 0 f0 c1 O2\r\n\r\n", "success 0: f0 c1 t0 n0"},
    {KT_GET, "VA 0 f0 c2 O3 Z\r\n\r\n", "key not found 0: f0 c2 t0 n0 placeholder"},
    {KT_FETCH, "VA 1 f0 c3 t-1 O4 Ynew\r\nx\r\n", "success 1:x f0 c3 t0 n0"},
    {KT_PEEK, "HD s70 f1 c4 t0 O5\r\n", "success 70: f1 c4 t1 n0"},
    {KT_RESERVE, "HD s0 c5 O6 W\r\n", "success 0: f0 c5 t0 n0"},
    {KT_RESERVE, "HD s0 c5 O7 Z\r\n", "key exists or has changed 0: f0 c5 t0 n0 placeholder"},
    {KT_RESERVE, "HD s0 c9 O8\r\n", "key exists or has changed 0: f0 c9 t0 n0"},
    {KT_SET, "SERVER_ERROR object too large for cache\r\n", "value too large 0: f0 c0 t0 n0"},
    {KT_ADD, "NOT_STORED\r\n", "key exists or has changed 0: f0 c0 t0 n0"},
    {KT_APPEND, "NOT_STORED\r\n", "key not found 0: f0 c0 t0 n0"},
    {KT_INCR, "VA 2 O12\r\n42\r\n", "success 2: f0 c0 t0 n42"},
    {KT_STATS, "STAT pid 1\r\nSTAT version 1.6\r\nEND\r\n",
     "success 18:pid 1\nversion 1.6\n f0 c0 t0 n0"},
    {KT_DELETE, "HD O14\r\n", "success 0: f0 c0 t0 n0"},
    {KT_GET, "VA 0 f0 c2 O15 Z X\r\n\r\n", "success 0: f0 c2 t0 n0"},
    {KT_RESERVE, "HD s0 c5 O16 X W\r\n", "key exists or has changed 0: f0 c5 t0 n0"},
    {KT_VERSION, "VERSION 1.6.18\r\n", "success 15:version 1.6.18\n f0 c0 t0 n0"},
    {KT_STATS, "END\r\n", "success 0: f0 c0 t0 n0"},
};

enum { VALUE_LIMIT = 100 };

TEST_EACH(replies_read_the_same_however_they_are_cut, 50)
{
    kt_request requests[KT_COUNT(conversation)];
    const char *all = "";
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        requests[i] = (kt_request){.command.verb = conversation[i].verb,
                                   .next = i + 1 < KT_COUNT(requests) ? &requests[i + 1] : NULL};
        all = test_format("%s%s", all, conversation[i].reply);
    }
    kt_batch batch = {.unanswered = requests};
    kt_meta_reader reader = {.value_limit = VALUE_LIMIT};
    uint64_t seed = row;
    size_t used = 0;
    for (size_t arrived = 0; arrived < strlen(all);) {
        arrived += test_between(&seed, 1, 1 + (uint32_t)(row * row));
        used += kt_meta_read(&reader, &batch,
                             kt_span_between(all + used, all + KT_MIN(arrived, strlen(all))));
    }
    ck_assert_str_eq(batch.failure != KETAMA_OK ? batch.reason : "", "");
    ck_assert(used == strlen(all) && batch.unanswered == NULL);
    for (size_t i = 0; i < KT_COUNT(requests); i++) {
        kt_reply *reply = &requests[i].reply;
        const char *understood = test_format(
            "%s %zu:%s f%u c%u t%u n%u%s", ketama_strerror(reply->status), reply->length,
            reply->value != NULL ? reply->value : "", reply->flags, (unsigned)reply->cas,
            reply->ttl, (unsigned)reply->number, reply->placeholder ? " placeholder" : "");
        require(strcmp(understood, conversation[i].understood) == 0, "reply %zu: %s", i,
                understood);
        ck_assert(reply->value != NULL || !kt_verb_lists(conversation[i].verb));
        kt_reply_clear(reply);
    }
}

static const struct {
    const char *reply;
    ketama_status failure;
} nonsense[] = {
    {"VA 101 O0\r\n", KETAMA_TOO_LARGE},
    {"VA 4294967295 O0\r\n", KETAMA_TOO_LARGE},
    {"VA 18446744073709551616 O0\r\n", KETAMA_PROTOCOL_ERROR},
    {"VA -1 O0\r\n", KETAMA_PROTOCOL_ERROR},
    {"VA 1 O1\r\nx\r\n", KETAMA_PROTOCOL_ERROR},
    {"VA 1\r\nx\r\n", KETAMA_PROTOCOL_ERROR},
    {"VA 1 f4294967296 O0\r\nx\r\n", KETAMA_PROTOCOL_ERROR},
    {"VA 1 O0\r\nxy\r\n", KETAMA_PROTOCOL_ERROR},
    {"EN O1\r\n", KETAMA_PROTOCOL_ERROR},
    {"EN\n", KETAMA_PROTOCOL_ERROR},
    {"\r\n", KETAMA_PROTOCOL_ERROR},
    {"CLIENT_ERROR bad command line format\r\n", KETAMA_PROTOCOL_ERROR},
    {"STORED\r\n", KETAMA_PROTOCOL_ERROR},
    {"ERROR Too many open connections\r\n", KETAMA_UNAVAILABLE},
    {NULL, KETAMA_PROTOCOL_ERROR}, /* a line without an end */
};

TEST_EACH(nonsense_fails_the_batch_and_answers_nothing, KT_COUNT(nonsense))
{
    kt_request request = {.command.verb = KT_GET};
    kt_batch batch = {.unanswered = &request};
    kt_meta_reader reader = {.value_limit = VALUE_LIMIT};
    kt_meta_read(&reader, &batch,
                 kt_span_of(nonsense[row].reply != NULL
                                ? nonsense[row].reply
                                : test_format("%*s", KT_META_LINE_LIMIT, "")));
    assert_status(batch.failure, nonsense[row].failure);
    ck_assert_ptr_eq(batch.unanswered, &request);
    ck_assert(batch.failure != KETAMA_TOO_LARGE || reader.reply.value == NULL);
    kt_meta_reader_clear(&reader);
}

/* To "gets a b c". */
static const struct {
    const char *replies;
    const char *values; /* - for a miss, and ? for a key that is left unanswered */
} multi_gets[] = {
    {"END\r\n", "---"},
    {"VALUE b 0 1 7\r\nB\r\nEND\r\n", "-B-"},
    {"VALUE a 0 1 7\r\nA\r\nVALUE c 0 1 8\r\nC\r\nEND\r\n", "A-C"},
    {"VALUE c 0 1 8\r\nC\r\n", "--?"},
    {"VALUE c 0 1 8\r\nC\r\nVALUE c 0 1 8\r\nC\r\nEND\r\n", "--?"},
    {"VALUE b 0 1 7\r\nB\r\nVALUE a 0 1 8\r\nA\r\nEND\r\n", "-B?"},
    {"VALUE d 0 1 7\r\nD\r\nEND\r\n", "???"},
    {"SERVER_ERROR out of memory\r\n", "???"},
};

TEST_EACH(gets_that_share_a_line_take_only_their_own_values, KT_COUNT(multi_gets))
{
    kt_request requests[3];
    for (unsigned i = 0; i < 3; i++)
        requests[i] = (kt_request){.command.key = {&"abc"[i], 1},
                                   .reply.status = KETAMA_TIMEOUT,
                                   .next = i < 2 ? &requests[i + 1] : NULL,
                                   .keys_in_line = 3 - i};
    kt_buffer out = {0};
    kt_meta_write_gets(&out, requests, kt_count_gets(requests));
    ck_assert_str_eq(test_keep(out.data), "gets a b c\r\n");

    kt_batch batch = {.unanswered = requests};
    kt_meta_reader reader = {.value_limit = VALUE_LIMIT};
    kt_meta_read(&reader, &batch, kt_span_of(multi_gets[row].replies));
    kt_meta_reader_clear(&reader);
    const char *values = "";
    for (kt_request *request = requests; request < requests + 3; request++) {
        ketama_status status = request->reply.status;
        values = test_format("%s%s", values,
                             status == KETAMA_OK          ? request->reply.value
                             : status == KETAMA_NOT_FOUND ? "-"
                                                          : "?");
        kt_reply_clear(&request->reply);
    }
    ck_assert_str_eq(values, multi_gets[row].values);
}
