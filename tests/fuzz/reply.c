/* Feeds the meta reply reader. The input is a piece size, a count, that many verbs, and then what
 * the server sends. Read in pieces or all at once, it must come to the same. */
#include "hash/hash.h"
#include "protocol/meta_reply.h"

#include <stdlib.h>

enum { REQUEST_LIMIT = 8, VALUE_LIMIT = 500 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void insist(bool condition)
{
    if (!condition)
        abort();
}

static uint64_t digest_of(const kt_request *request, uint64_t digest)
{
    const kt_reply *reply = &request->reply;
    kt_verb verb = request->command.verb;
    bool has_value = reply->status == KETAMA_OK &&
                     ((kt_verb_reads(verb) && verb != KT_PEEK) || kt_verb_lists(verb));
    insist((reply->value != NULL) == has_value);
    insist(!has_value || (reply->value[reply->length] == '\0' &&
                          (reply->length <= VALUE_LIMIT || kt_verb_lists(verb))));
    const uint64_t numbers[] = {reply->status, reply->cas,   reply->number,
                                reply->ttl,    reply->flags, reply->placeholder};
    digest = kt_xxh3(numbers, sizeof numbers, digest);
    return has_value ? kt_xxh3(reply->value, reply->length, digest) : digest;
}

static uint64_t read_in_pieces(kt_span verbs, kt_span bytes, size_t piece)
{
    kt_request requests[REQUEST_LIMIT] = {0};
    for (size_t i = 0; i < verbs.length; i++) {
        requests[i].command.verb = (kt_verb)((uint8_t)verbs.start[i] % KT_VERB_COUNT);
        requests[i].command.cas = (uint8_t)verbs.start[i] >> 7;
        requests[i].command.classic = ((uint8_t)verbs.start[i] & 0x40) != 0;
        requests[i].next = i + 1 < verbs.length ? &requests[i + 1] : NULL;
    }
    for (size_t i = 0; i < verbs.length; i++) {
        unsigned gets = kt_count_gets(&requests[i]);
        requests[i].command.key = (kt_span){&"abcdefgh"[i], 1};
        requests[i].keys_in_line =
            gets > 1 || (i > 0 && requests[i - 1].keys_in_line > 1) ? gets : 0;
        requests[i].keys_in_line += requests[i].command.verb == KT_CLASSIC_GET;
    }
    kt_batch batch = {.unanswered = requests};
    kt_meta_reader reader = {.value_limit = VALUE_LIMIT};
    for (size_t used = 0, arrived = 0; arrived < bytes.length && kt_batch_busy(&batch);) {
        arrived = KT_MIN(arrived + piece, bytes.length);
        used += kt_meta_read(&reader, &batch, (kt_span){bytes.start + used, arrived - used});
        /* Or the connection's buffer would fill up. */
        insist(used <= arrived && (arrived - used < KT_META_LINE_LIMIT || !kt_batch_busy(&batch)));
    }
    kt_meta_reader_clear(&reader);

    uint64_t digest = batch.failure;
    for (kt_request *request = requests; request != batch.unanswered; request = request->next) {
        digest = digest_of(request, digest);
        kt_reply_clear(&request->reply);
    }
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t count = size >= 2 ? (size_t)data[1] % REQUEST_LIMIT + 1 : 0;
    if (size < 2 + count)
        return 0;
    kt_span verbs = {(const char *)data + 2, count};
    kt_span bytes = {kt_span_end(verbs), size - 2 - count};
    insist(read_in_pieces(verbs, bytes, (size_t)data[0] + 1) == read_in_pieces(verbs, bytes, size));
    return 0;
}
