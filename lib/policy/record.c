#include "policy/record.h"

#include "hash/hash.h"
#include "protocol/request.h"

#define MAGIC "kh\1"

typedef struct header {
    char magic[3];
    uint8_t kind;
    uint32_t length;
    uint32_t length_checksum; /* so that a damaged length is not taken for a record cut short */
    uint32_t checksum;
    uint32_t id;
    uint16_t flags;
    uint16_t overdue_seconds;
    int64_t date;
    uint64_t detail;
} header;

_Static_assert(sizeof(header) == KT_RECORD_HEADER_SIZE, "the header has no padding");

static const struct {
    size_t least, most;
} body_sizes[KT_RECORD_KINDS] = {
    [KT_MISSED] = {1, KT_KEY_LIMIT},
    [KT_REPLACED] = {1, KT_KEY_LIMIT},
    [KT_REVIEWED] = {2 * sizeof(uint64_t), 2 * sizeof(uint64_t)},
    [KT_SNAPSHOT] = {0, UINT32_MAX},
};

static uint32_t length_checksum_of(const header *head)
{
    return (uint32_t)kt_xxh3(head, offsetof(header, length_checksum), 0);
}

static uint32_t checksum_of(const char *start, size_t length)
{
    return (uint32_t)kt_xxh3(start + offsetof(header, id), length - offsetof(header, id), 0);
}

void kt_record_write(kt_buffer *out, const kt_record *record)
{
    header head = {.kind = (uint8_t)record->kind,
                   .length = (uint32_t)(sizeof head + record->body.length),
                   .id = record->id,
                   .flags = (uint16_t)record->flags,
                   .overdue_seconds = record->overdue_seconds,
                   .date = record->date,
                   .detail = record->detail};
    memcpy(head.magic, MAGIC, sizeof head.magic);
    kt_buffer_append(out, &head, sizeof head);
    if (record->body.length > 0)
        kt_buffer_append(out, record->body.start, record->body.length);
    if (out->failed)
        return;
    char *start = out->data + out->length - head.length;
    head.length_checksum = length_checksum_of(&head);
    head.checksum = checksum_of(start, head.length);
    memcpy(start, &head, sizeof head);
}

typedef enum condition { WHOLE, CUT_SHORT, DAMAGED } condition;

/* Of the record that `bytes` start with. */
static condition condition_of(kt_span bytes, header *head)
{
    *head = (header){0};
    if (memcmp(bytes.start, MAGIC, KT_MIN(bytes.length, sizeof head->magic)) != 0)
        return DAMAGED;
    if (bytes.length < sizeof *head)
        return CUT_SHORT;
    memcpy(head, bytes.start, sizeof *head);
    if (head->length_checksum != length_checksum_of(head) || head->kind == KT_DAMAGE ||
        head->kind >= KT_RECORD_KINDS || head->length < sizeof *head ||
        head->length - sizeof *head < body_sizes[head->kind].least ||
        head->length - sizeof *head > body_sizes[head->kind].most)
        return DAMAGED;
    /* A snapshot comes whole, by a rename. */
    if (bytes.length < head->length)
        return head->kind == KT_SNAPSHOT ? DAMAGED : CUT_SHORT;
    return checksum_of(bytes.start, head->length) == head->checksum ? WHOLE : DAMAGED;
}

size_t kt_snapshot_length(kt_span start)
{
    header head;
    condition_of(start, &head);
    bool is_sound = head.kind == KT_SNAPSHOT && head.length_checksum == length_checksum_of(&head);
    return is_sound ? head.length : 0;
}

/* How far it is to the next record in that condition, or else to the end. */
static size_t distance_to(kt_span bytes, condition wanted)
{
    header head;
    size_t at = 1;
    while (at < bytes.length && condition_of(kt_span_skip(bytes, at), &head) != wanted)
        at++;
    return at;
}

bool kt_record_read(kt_span *bytes, kt_record *record)
{
    header head;
    while (bytes->length > 0 && condition_of(*bytes, &head) != WHOLE) {
        kt_span gap = {bytes->start, distance_to(*bytes, WHOLE)};
        bool is_last = gap.length == bytes->length;
        if (condition_of(gap, &head) == DAMAGED) {
            *record = (kt_record){.kind = KT_DAMAGE};
            /* A record that is being written may follow. */
            *bytes = kt_span_skip(*bytes, is_last ? distance_to(gap, CUT_SHORT) : gap.length);
            return true;
        }
        if (is_last)
            return false;
        *bytes = kt_span_skip(*bytes, gap.length);
    }
    if (bytes->length == 0)
        return false;
    *record = (kt_record){.kind = (kt_record_kind)head.kind,
                          .id = head.id,
                          .flags = head.flags,
                          .overdue_seconds = head.overdue_seconds,
                          .date = head.date,
                          .detail = head.detail,
                          .body = {bytes->start + sizeof head, head.length - sizeof head}};
    *bytes = kt_span_skip(*bytes, head.length);
    return true;
}
