/* The hint folder as the first release with one wrote it. Later releases share it with that one, so
 * these bytes never change. They are in a little-endian host's order. */
#include "connection/node.h"
#include "engine/recovery.h"
#include "hints/host.h"
#include "support/command.h"
#include "support/files.h"

#include <stdlib.h>

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__

#define LOG "d0d16ad08ff88dd6.v1"
#define DATE (INT64_C(1700000000) * KT_SECOND)

enum { DOORBELL_WORD = 0x1d6 };

/* A snapshot with doubts about doubted:1 to doubted:19, and a relayed hint for "kept". Then "late"
 * and "paid" are missed, "paid" and doubted:1 are replaced, and the server answers. */
static const char outage[] =
    "6b6801056a0200009ab783799c492c9e150000000000000000002a36fe9c9717111100000000000022220000"
    "0000000000002a36fe9c9717140000000000000000105e5f0000000092100000000000000100000000000000"
    "4d00000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000010000000"
    "0400000040000000000800202840080000000000000001040040800050000000000800000000000004020000"
    "40000000000000080000400000000204000006000002002000000000a0000004004000010080000000800220"
    "2000000000180248018000000002008000000000000800011000000001000900001010000182800000000028"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "000000000000000000000000000000002b4ecdafc6d10c4c0000000000000000000000000000000000000000"
    "0000000000000000000000000000000000000000000000000000000000000000000000001500000005046b65"
    "70746b6801012c0000007bf5bd20f9c503cb160000000300020000002a36fe9c97174e000000000000006c61"
    "74656b6801012c0000007bf5bd209701f1e9170000000000000000002a36fe9c97174d000000000000007061"
    "69646b6801022c0000000fa472faf8e56c8d170000000000000000002a36fe9c971700000000000000007061"
    "69646b6801023100000068a77baf78d367bf000000000000000000002a36fe9c97171700000000000000646f"
    "75627465643a316b680103280000008049d4420cc191bb000000000000000000f22f60ff9c97170000000000"
    "000000";

static const char clean_review[] =
    "6b6801043800000029d2012bc0ca5332140000003800000000002a36fe9c9717000000000000000000105e5f"
    "000000009210000000000000";

static kt_span from_hex(const char *digits)
{
    size_t length = strlen(digits) / 2;
    char *bytes = test_keep(malloc(length));
    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)strtoul((char[]){digits[2 * i], digits[2 * i + 1], '\0'}, NULL, 16);
    return (kt_span){bytes, length};
}

static void write_in_folder(const char *name, kt_span bytes)
{
    test_write_bytes(test_format("%s/%s", getenv("KETAMA_HINT_DIR"), name), bytes);
}

static bool suspects(const kt_target *target, const char *key)
{
    return kt_standing_of(target, kt_span_of(key), kt_now()).trust.suspect;
}

TEST(version_1_of_the_hint_folder_reads_as_it_was_written)
{
    test_expect(0, "mkdir \"$KETAMA_HINT_DIR\"");
    write_in_folder(LOG, from_hex(outage));
    test_write("pool.conf", "#: hint-memory = 1KiB\nCache.invalid:11211\n");
    const kt_target *target = test_first_target(test_open_file("pool.conf", NULL));
    ck_assert(suspects(target, "kept") && suspects(target, "late"));
    ck_assert(!suspects(target, "paid") && !suspects(target, "other"));
    for (size_t i = 0; i < 20; i++)
        ck_assert(suspects(target, test_format("doubted:%zu", i)) == (i > 1));

    const kt_backlog *backlog = &target->node->backlog;
    const kt_outage *known = &backlog->outage;
    const kt_hint *kept = kt_hints_find(&backlog->hints, kt_span_of("kept"));
    ck_assert(kept->id == 21 && kept->in_doubt && kept->is_relayed);
    ck_assert(!known->overflowed && known->eludes_sweep && known->last_missed.date == DATE);
    ck_assert(known->run.started == 1600000000 && known->run.process == 4242);
    ck_assert(known->namespace_count == 2 && known->namespaces[0] == 77 &&
              known->namespaces[1] == 78);

    write_in_folder(LOG, from_hex(test_format("%s%s", outage, clean_review)));
    uint32_t words[KT_PAGE_WORDS] = {[DOORBELL_WORD] = 1};
    write_in_folder("doorbell.v1", (kt_span){(const char *)words, sizeof words});
    ck_assert(!suspects(target, "doubted:2") && suspects(target, "late") && known->run.young);
}

TEST(version_1_of_a_record_is_still_what_is_written)
{
    kt_span whole = from_hex(test_format("%s%s", outage, clean_review));
    kt_span rest = whole;
    kt_buffer again = {0};
    for (kt_record record; kt_record_read(&rest, &record);) {
        kt_record_write(&again, &record);
        ck_assert(record.date == DATE + (record.kind == KT_ANSWERED ? 5 * KT_SECOND : 0));
        ck_assert(record.overdue_seconds == (kt_span_is(record.body, "late") ? 2 : 0));
    }
    ck_assert(kt_span_equal(kt_buffer_span(&again), whole));
    kt_buffer_clear(&again);
}

#endif
