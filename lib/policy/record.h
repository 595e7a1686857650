/* The records of a hint log, which tell the processes of a host what one server has missed.
 *
 * Version 1, in the host's byte order. A record is a header of 40 bytes, and then a body:
 *
 *    0  "kh", the version and the kind, a byte each    20  flags, 16 bits
 *    4  the whole length, 32 bits                      22  overdue seconds, 16 bits
 *    8  XXH3 of bytes 0 to 7, its low 32 bits          24  date: nanoseconds since 1970
 *   12  the same of all from byte 16 on                32  detail, 64 bits
 *   16  id, 32 bits
 *
 * A record that was cut short, as by a full disk, is skipped: its writer never relied on it. Any
 * other bytes are damage, and may have been hints. */
#ifndef KT_POLICY_RECORD_H
#define KT_POLICY_RECORD_H

#include "base/buffer.h"
#include "base/clock.h"

enum { KT_RECORD_HEADER_SIZE = 40 };

typedef enum kt_record_kind {
    KT_DAMAGE, /* never written */
    KT_MISSED, /* a write of the key in the body. The id is new; the detail is the namespace's hash
                */
    KT_REPLACED, /* the key's item, since the miss with the id, or all misses up to the detail's */
    KT_ANSWERED, /* the server, at this date */
    KT_REVIEWED, /* the doubts up to the miss with the id. The body is the run's start and process
                  */
    KT_SNAPSHOT, /* of all that is owed; see snapshot.h. The detail names the log's first file */
    KT_RECORD_KINDS
} kt_record_kind;

typedef enum kt_record_flag {
    KT_IN_DOUBT = 1 << 0,
    KT_HAS_ROUTING_KEY = 1 << 1,
    KT_RELAYED = 1 << 2,
    KT_CLEAN = 1 << 3,
    KT_HAS_FLOOR = 1 << 4,
    KT_YOUNG_RUN = 1 << 5,
    KT_OVERFLOWED = 1 << 6,
} kt_record_flag;

typedef struct kt_record {
    kt_record_kind kind;
    uint32_t id;
    unsigned flags;
    uint16_t overdue_seconds; /* for which a missed write may still be on its way to the server */
    kt_time date;
    uint64_t detail;
    kt_span body;
} kt_record;

static inline unsigned kt_flag_if(bool condition, kt_record_flag flag)
{
    return condition ? flag : 0;
}

static inline bool kt_record_has(const kt_record *record, kt_record_flag flag)
{
    return (record->flags & flag) != 0;
}

/* The date on this process's clock. It is never after `now`, wherever the date has been set to. */
static inline kt_moment kt_moment_of(kt_time date, kt_moment now)
{
    kt_time past = KT_MAX(KT_MIN(date, now.date), 0);
    return (kt_moment){now.time - (now.date - past), past};
}

void kt_record_write(kt_buffer *out, const kt_record *record);

/* Takes the next record off `bytes`, into which its body points. False if all that is left, if
 * anything, is a record that is not whole yet. */
bool kt_record_read(kt_span *bytes, kt_record *record);

/* The length of the snapshot whose header `start` has; 0 if it has none. */
size_t kt_snapshot_length(kt_span start);

#endif
