/* The hint log and its records, with no server. */
#include "admin/hint_feed.h"
#include "connection/shared_backlog.h"
#include "engine/recovery.h"
#include "hints/host.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>
#include <stdlib.h>

enum { NAMES = 300 };

static kt_span name_at(size_t number)
{
    return kt_span_of(test_format("%zu", number));
}

static kt_buffer misses(size_t first, size_t end)
{
    kt_buffer records = {0};
    for (size_t i = first; i < end; i++)
        kt_record_write(&records,
                        &(kt_record){.kind = KT_MISSED, .id = (uint32_t)i + 1, .body = name_at(i)});
    test_keep(records.data);
    return records;
}

static kt_backlog replayed(kt_span records)
{
    kt_backlog backlog = {0};
    kt_replay replay = {&backlog, &(kt_health){0}, 1 << 12, 0, kt_this_moment()};
    kt_replay_records(&replay, records, 0);
    return backlog;
}

TEST(a_record_that_was_cut_short_anywhere_costs_only_itself)
{
    kt_buffer torn = misses(0, 1);
    kt_buffer later = misses(1, 3);
    for (size_t length = 1; length < torn.length; length++) {
        kt_buffer log = {0};
        kt_buffer_append(&log, torn.data, length);
        kt_span rest = kt_buffer_span(&log);
        require(!kt_record_read(&rest, &(kt_record){0}) && rest.length == length,
                "%zu bytes are not waited for", length);
        kt_buffer_append(&log, later.data, later.length);
        kt_backlog backlog = replayed(kt_buffer_span(&log));
        require(backlog.hints.count == 2 && !backlog.doubts.any, "after %zu bytes", length);
        kt_backlog_clear(&backlog);
        kt_buffer_clear(&log);
    }
}

TEST(no_changed_bit_makes_a_missed_key_believed)
{
    kt_buffer log = misses(0, 3);
    for (size_t at = 0; at < log.length; at++) {
        for (unsigned bit = 0; bit < 8; bit++) {
            log.data[at] = (char)(log.data[at] ^ 1 << bit);
            kt_backlog backlog = replayed(kt_buffer_span(&log));
            for (size_t i = 0; i < 3; i++)
                require(kt_backlog_suspects(&backlog, name_at(i)), "byte %zu, bit %u", at, bit);
            kt_backlog_clear(&backlog);
            log.data[at] = (char)(log.data[at] ^ 1 << bit);
        }
    }
}

/* One process has left a floor, and so has a hint for the next miss. The other has only doubts. */
TEST(a_write_that_leaves_a_hint_in_place_ends_no_other_process_doubt)
{
    kt_buffer overflow = misses(0, NAMES);
    kt_backlog reviewed = replayed(kt_buffer_span(&overflow));
    kt_backlog other = replayed(kt_buffer_span(&overflow));
    kt_backlog_take_findings(&reviewed, &(kt_findings){.has_floor = true});
    kt_record late = {.kind = KT_MISSED, .id = NAMES + 1, .flags = KT_IN_DOUBT, .body = name_at(0)};
    kt_backlog_add(&reviewed, &late, 1 << 12, kt_this_moment());
    kt_backlog_add(&other, &late, 1 << 12, kt_this_moment());
    ck_assert(reviewed.hints.count == 1 && other.hints.count == 0);

    kt_buffer news = {0};
    kt_backlog_remove(&reviewed, name_at(0), (kt_trust){.sequence = reviewed.sequence}, &news);
    kt_replay replay = {&other, &(kt_health){0}, 1 << 12, 0, kt_this_moment()};
    kt_replay_records(&replay, kt_buffer_span(&news), overflow.length);
    ck_assert(kt_backlog_suspects(&reviewed, name_at(0)) &&
              kt_backlog_suspects(&other, name_at(0)));
    kt_buffer_clear(&news);
    kt_backlog_clear(&reviewed);
    kt_backlog_clear(&other);
}

/* Each stands for a process. */
static const kt_target *new_target(const char *directives)
{
    test_write("pool.conf", test_format("%s127.0.0.1:1\n", directives));
    return test_first_target(test_open_file("pool.conf", NULL));
}

static kt_attempt attempt_on(const kt_target *target, kt_span key)
{
    return (kt_attempt){
        .routed = {.request.command = {.verb = KT_DELETE, .key = key}, .target = target},
        .trust = kt_standing_of(target, key, kt_now()).trust,
        .purpose = KT_TO_UPDATE};
}

static bool suspects(const kt_target *target, kt_span key)
{
    return attempt_on(target, key).trust.suspect;
}

static void note(kt_attempt *attempt)
{
    kt_arena arena;
    kt_engine engine;
    kt_job job = {0};
    kt_arena_init(&arena);
    kt_engine_init(&engine, &arena);
    kt_note_attempt(&engine, attempt, &job);
    kt_engine_work(&engine, KT_NEVER);
    require(job.outstanding == 0, "the attempt was not noted");
}

static void miss(const kt_target *target, kt_span key)
{
    kt_attempt attempt = attempt_on(target, key);
    attempt.routed.request.reply.status = KETAMA_UNAVAILABLE;
    note(&attempt);
}

/* The rows with little memory overflow. A write is noted some steps after it was applied. */
TEST_EACH(every_process_suspects_each_key_that_was_missed_and_not_replaced_since, 6)
{
    enum { PROCESSES = 4, STEPS = 4000 };
    const char *directives = row % 2 ? "#: hint-memory = 4KiB\n" : "#: hint-memory = 24KiB\n";
    const kt_target *processes[PROCESSES];
    kt_attempt under_way[PROCESSES] = {0};
    bool is_stale[NAMES] = {false};
    uint64_t seed = row;
    size_t believed = 0;
    for (size_t step = 0; step < STEPS; step++) {
        /* The first process is mostly idle, and so skips whole files. */
        size_t who = step < PROCESSES   ? step
                     : step % 1500 == 0 ? 0
                                        : test_between(&seed, 1, PROCESSES - 1);
        if (step < PROCESSES || (step % 500 == 1 && under_way[who].routed.target == NULL))
            processes[who] = new_target(directives);
        for (size_t i = 0; (who == 0 || step % 100 == 0) && i < NAMES; i++)
            require(!is_stale[i] || suspects(processes[who], name_at(i)),
                    "step %zu: key %zu is believed", step, i);
        size_t number = test_between(&seed, 0, NAMES - 1);
        if (under_way[who].routed.target != NULL) {
            note(&under_way[who]);
            under_way[who].routed.target = NULL;
        } else if (test_between(&seed, 0, step / 1000 % 2 ? 30 : 1) == 0) {
            miss(processes[who], name_at(number));
            is_stale[number] = true;
        } else {
            under_way[who] = attempt_on(processes[who], name_at(number));
            require(!is_stale[number] || under_way[who].trust.suspect, "step %zu", step);
            believed += step > STEPS / 4 && !under_way[who].trust.suspect;
            is_stale[number] = false;
        }
    }
    ck_assert_uint_gt(believed, STEPS / 20);
}

static uint64_t store_errors(const kt_target *target)
{
    ketama_server_stats stats;
    kt_node_copy_stats(target->node, &stats);
    return stats.hint_dir_errors;
}

static const char *log_path(const kt_target *target, const char *suffix)
{
    return test_format("%s/%016" PRIx64 "%s", getenv("KETAMA_HINT_DIR"), target->node->id, suffix);
}

TEST(hints_are_still_shared_when_the_memory_is_cut_after_an_overflow)
{
    const kt_target *large = new_target("#: hint-memory = 64KiB\n");
    for (size_t i = 0; i < 4000; i++)
        miss(large, name_at(i));
    const kt_target *small = new_target("#: hint-memory = 1KiB\n");
    miss(small, name_at(4000));
    size_t length = test_read(log_path(small, ".v1")).length;
    for (size_t i = 4001; i < 4010; i++)
        miss(small, name_at(i));
    ck_assert_uint_gt(test_read(log_path(small, ".v1")).length, length); /* not compacted anew */
    ck_assert_uint_eq(store_errors(small), 0);
    for (size_t i = 0; i < 4010; i++)
        require(suspects(large, name_at(i)), "key %zu is believed", i);
}

TEST(a_log_that_two_processes_paid_off_side_by_side_is_shrunk)
{
    const kt_target *processes[] = {new_target("#: hint-memory = 1MiB\n"),
                                    new_target("#: hint-memory = 1MiB\n")};
    kt_attempt deletes[NAMES];
    for (size_t i = 0; i < NAMES; i++)
        miss(processes[0], name_at(i));
    for (size_t i = 0; i < NAMES; i++)
        deletes[i] = attempt_on(processes[i % 2], name_at(i));
    for (size_t i = 0; i < NAMES; i++)
        note(&deletes[i]);
    ck_assert(!suspects(new_target("#: hint-memory = 1MiB\n"), name_at(0)));
    ck_assert_uint_lt(test_read(log_path(processes[0], ".v1")).length, 1000);
}

static uint64_t bytes_read(void)
{
    return strtoull(test_read("/proc/self/io").start + strlen("rchar:"), NULL, 10);
}

/* A folder is in the way of the new file. */
TEST(a_log_that_cannot_be_compacted_stays_bounded_and_is_not_read_for_each_write)
{
    enum { WRITES = 3000, LIMIT = 36 << 10 };
    const kt_target *target = new_target("#: hint-memory = 1KiB\n");
    test_expect(0, "mkdir -p '%s/more'", log_path(target, ".new.v1"));
    uint64_t before = bytes_read();
    for (size_t i = 0; i < WRITES; i++)
        miss(target, name_at(0));
    ck_assert_uint_lt(bytes_read() - before, (uint64_t)WRITES * LIMIT / 2);
    ck_assert_uint_lt(test_read(log_path(target, ".v1")).length, LIMIT + 100);
    ck_assert_uint_gt(store_errors(target), 0);
}

TEST_EACH(a_log_is_discarded_only_if_nothing_more_has_been_missed, 2)
{
    const kt_target *target = new_target("#: hint-memory = 1KiB\n");
    miss(target, name_at(0));
    kt_log_position paid = target->node->hint_log;
    if (row == 1)
        miss(target, name_at(1));
    kt_hint_log log = kt_hint_log_of(target);
    kt_hint_log_discard(&log, paid);
    test_expect(row == 1 ? 0 : 1, "test -e '%s'", log_path(target, ".v1"));
}

static void count_miss(void *context, const kt_target *target, const kt_record *record)
{
    (void)target;
    uint64_t number = 0;
    ck_assert(kt_span_to_number(record->body, NAMES - 1, &number));
    ((size_t *)context)[number]++;
}

TEST(a_feed_gives_each_of_the_hosts_own_misses_once_through_compactions_and_an_overflow)
{
    enum { ROUNDS = 5 };
    const kt_target *target = new_target("#: hint-memory = 1KiB\n");
    kt_hint_log log = kt_hint_log_of(target);
    size_t counts[NAMES] = {0};
    miss(target, name_at(0));
    miss(target, name_at(1));
    kt_attempt delivered = attempt_on(target, name_at(1));
    note(&delivered);
    kt_buffer relayed = {0};
    kt_write_relayed_miss(&relayed, (kt_record){.body = name_at(2)});
    ck_assert_int_eq(kt_hint_log_append(&log, kt_buffer_span(&relayed)), 0);

    kt_hint_feed feed = KT_NEW_HINT_FEED;
    for (size_t i = 0; i <= ROUNDS * NAMES; i++) {
        if (i % 100 == 0)
            ck_assert_int_eq(kt_hint_feed_read(&feed, target, count_miss, counts), 0);
        miss(target, name_at(i % NAMES));
    }
    for (size_t i = 0; i < NAMES; i++)
        ck_assert_uint_eq(counts[i], ROUNDS + (i == 0));
    kt_hint_feed_close(&feed);
    kt_buffer_clear(&relayed);
}

TEST(a_feed_that_fell_two_files_behind_gives_all_that_is_owed)
{
    const kt_target *target = new_target("#: hint-memory = 1KiB\n");
    size_t counts[NAMES] = {0};
    kt_hint_feed feed = KT_NEW_HINT_FEED;
    miss(target, name_at(0));
    ck_assert_int_eq(kt_hint_feed_read(&feed, target, count_miss, counts), 0);
    for (size_t i = 0; i < 1200; i++)
        miss(target, name_at(i == 600 ? 1 : 0));
    ck_assert_int_eq(kt_hint_feed_read(&feed, target, count_miss, counts), 0);
    ck_assert_uint_eq(counts[1], 1);
    kt_hint_feed_close(&feed);
}
