#include "relay/batch.h"

#include "protocol/request.h"

#include <inttypes.h>

#define FIRST_LINE "hints 1\n"
#define RELAYED_FLAGS ((unsigned)KT_IN_DOUBT | KT_HAS_ROUTING_KEY)

/* No timeout is longer than an hour. */
enum { OVERDUE_LIMIT = 3601 };

void relay_batch_add(kt_buffer *batch, uint64_t server, const kt_record *miss)
{
    kt_buffer_printf(batch, "%s%" PRIu64 " %" PRIu64 " %u %u %zu ",
                     batch->length == 0 ? FIRST_LINE : "", server, miss->detail,
                     miss->flags & RELAYED_FLAGS, miss->overdue_seconds, miss->body.length);
    kt_buffer_append(batch, miss->body.start, miss->body.length);
    kt_buffer_append(batch, "\n", 1);
}

bool relay_batch_open(kt_span *batch)
{
    bool is_known = kt_span_starts(*batch, FIRST_LINE);
    if (is_known)
        *batch = kt_span_skip(*batch, strlen(FIRST_LINE));
    return is_known;
}

static bool take_number(kt_span *rest, uint64_t most, uint64_t *number)
{
    kt_span digits;
    return kt_span_split(*rest, ' ', &digits, rest) && kt_span_to_number(digits, most, number);
}

bool relay_batch_next(kt_span *batch, uint64_t *server, kt_record *miss)
{
    kt_span rest = *batch;
    uint64_t namespace_hash = 0;
    uint64_t flags = 0;
    uint64_t overdue = 0;
    uint64_t length = 0;
    if (!take_number(&rest, UINT64_MAX, server) ||
        !take_number(&rest, UINT64_MAX, &namespace_hash) ||
        !take_number(&rest, UINT16_MAX, &flags) || !take_number(&rest, OVERDUE_LIMIT, &overdue) ||
        !take_number(&rest, KT_KEY_LIMIT, &length) || length == 0 || length >= rest.length ||
        rest.start[length] != '\n')
        return false;
    *miss = (kt_record){.kind = KT_MISSED,
                        .flags = (unsigned)flags & RELAYED_FLAGS,
                        .overdue_seconds = (uint16_t)overdue,
                        .detail = namespace_hash,
                        .body = {rest.start, length}};
    *batch = kt_span_skip(rest, length + 1);
    return true;
}
