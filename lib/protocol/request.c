#include "protocol/request.h"

#include "base/diag.h"

#include <stdlib.h>

enum { LONGEST_RELATIVE_TTL = 30 * 24 * 60 * 60, KEY_BYTES_IN_LINE = 8000 };

/* Sixteen bytes, which the compiler compares at once on any CPU that can. */
typedef uint8_t chunk __attribute__((vector_size(16)));

#define IS_BANNED(bytes) (((bytes) <= ' ') | ((bytes) == 0x7f))

static bool any_is_banned(chunk bytes)
{
    bytes = (chunk)IS_BANNED(bytes);
    uint64_t halves[2];
    memcpy(halves, &bytes, sizeof halves);
    return (halves[0] | halves[1]) != 0;
}

/* Of two half chunks, which may overlap. */
static bool halves_have_banned(const char *first, const char *second)
{
    typedef uint64_t pair __attribute__((vector_size(16)));
    uint64_t halves[2];
    memcpy(&halves[0], first, sizeof *halves);
    memcpy(&halves[1], second, sizeof *halves);
    return any_is_banned((chunk)(pair){halves[0], halves[1]});
}

static bool has_banned(kt_span key)
{
    enum { HALF = sizeof(chunk) / 2 };
    bool found = false;
    if (key.length < HALF) {
        for (size_t i = 0; i < key.length; i++)
            found |= IS_BANNED((uint8_t)key.start[i]);
        return found;
    }
    /* The last chunk overlaps the one before, so as not to read past the key. */
    size_t at = 0;
    for (; at + sizeof(chunk) < key.length; at += sizeof(chunk))
        found |= halves_have_banned(key.start + at, key.start + at + HALF);
    size_t last = key.length - HALF;
    return found || halves_have_banned(key.start + KT_MIN(at, last), key.start + last);
}

const char *kt_key_fault(kt_span key)
{
    if (key.length == 0)
        return "the key is empty";
    if (key.length > KT_KEY_LIMIT)
        return "the key is over 250 bytes";
    return has_banned(key) ? "the key has a space or a control byte" : NULL;
}

unsigned kt_count_gets(const kt_request *first)
{
    unsigned count = 0;
    size_t bytes = 0;
    for (const kt_request *request = first;
         request != NULL && request->command.verb == KT_GET && !request->command.unmerged &&
         count < KT_GETS_IN_LINE && bytes < KEY_BYTES_IN_LINE;
         request = request->next) {
        bytes += request->command.key.length;
        count++;
    }
    return count;
}

unsigned kt_gets_before(const kt_request *first, unsigned count, kt_span key)
{
    unsigned before = 0;
    for (const kt_request *request = first;
         before < count && !kt_span_equal(request->command.key, key); request = request->next)
        before++;
    return before;
}

uint32_t kt_expiry_of(kt_ttl ttl)
{
    if (ttl < 0)
        return LONGEST_RELATIVE_TTL + 1; /* a date in 1970 */
    if (ttl <= LONGEST_RELATIVE_TTL)
        return (uint32_t)ttl;
    /* memcached reads a date past 2038 as long ago. */
    int64_t date = kt_wall_time() / KT_SECOND + ttl;
    return (uint32_t)KT_MIN(date, INT32_MAX);
}

kt_ttl kt_ttl_of(int64_t expiry)
{
    if (expiry <= LONGEST_RELATIVE_TTL)
        return expiry;
    kt_ttl left = expiry - kt_wall_time() / KT_SECOND;
    return left > 0 ? left : -1;
}

kt_span kt_statistic_text(const kt_reply *reply, const char *name)
{
    kt_span rest = {reply->value != NULL ? reply->value : "", reply->length};
    for (kt_span line; kt_span_split(rest, '\n', &line, &rest);) {
        if (kt_span_is(kt_span_next_word(&line), name))
            return kt_span_trim(line);
    }
    return kt_span_of("");
}

uint64_t kt_statistic(const kt_reply *reply, const char *name)
{
    uint64_t number = 0;
    return kt_span_to_number(kt_statistic_text(reply, name), UINT64_MAX, &number) ? number : 0;
}

ketama_status kt_reply_explain(const kt_reply *reply, ketama_diag *diag)
{
    const char *reason = kt_reply_reason(reply);
    if (reply->server == NULL)
        return kt_fail(diag, reply->status, "%s", reason);
    return kt_fail_server(diag, reply->status, reply->server, "%s", reason);
}

void kt_reply_clear(kt_reply *reply)
{
    free(reply->value);
    *reply = (kt_reply){0};
}
