#include "wire/lines.h"

enum { LARGEST_LENGTH = INT32_MAX - 2 };

bool wire_read_u64(kt_span word, uint64_t *number)
{
    return kt_span_to_number(kt_span_skip(word, kt_span_starts(word, "+")), UINT64_MAX, number);
}

bool wire_read_u32(kt_span word, uint32_t *number)
{
    uint64_t wide = 0;
    bool valid = wire_read_u64(word, &wide);
    *number = (uint32_t)wide;
    return valid;
}

bool wire_read_expiry(kt_span word, int32_t *expiry)
{
    bool is_negative = kt_span_starts(word, "-");
    uint64_t size = 0;
    bool valid = is_negative ? kt_span_to_number(kt_span_skip(word, 1), INT64_MAX, &size)
                             : wire_read_u64(word, &size) && size <= INT64_MAX;
    *expiry = (int32_t)(uint32_t)(is_negative ? -size : size);
    return valid;
}

bool wire_expect_value(wire_request *request, kt_span length)
{
    uint64_t bytes = 0;
    if (!wire_read_u64(length, &bytes) || bytes > LARGEST_LENGTH)
        return false;
    request->value = WIRE_VALUE_AND_LINE_END;
    request->command.value.length = (size_t)bytes;
    return true;
}

/* Clients know memcached's own errors by their words, so those stay as they are. */
static const char *words_for(const wire_request *request, const kt_reply *reply)
{
    bool reads = kt_verb_reads(request->command.verb);
    if (reply->status == KETAMA_NOT_A_NUMBER)
        return "CLIENT_ERROR cannot increment or decrement non-numeric value";
    if (reply->status == KETAMA_TOO_LARGE && !reads)
        return "SERVER_ERROR object too large for cache";
    if (reply->status == KETAMA_NO_MEMORY)
        return reads ? WIRE_NO_ROOM_FOR_GET : "SERVER_ERROR out of memory storing object";
    return NULL;
}

void wire_put_failure(wire_output *out, const wire_request *request, const kt_reply *reply)
{
    const char *words = words_for(request, reply);
    bool is_clients = reply->status == KETAMA_BAD_KEY || reply->status == KETAMA_BAD_ARGUMENT;
    if (words == NULL)
        wire_put_text(out, is_clients ? "CLIENT_ERROR " : "SERVER_ERROR ");
    wire_put_line(out, words != NULL ? words : kt_reply_reason(reply));
}
