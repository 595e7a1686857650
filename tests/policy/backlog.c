/* Hints, doubts and reviews, on a clock that the test sets. */
#include "policy/backlog.h"
#include "support/test.h"

#include <stdlib.h>

#define START (1000 * KT_SECOND)
#define DATE (INT64_C(1700000000) * KT_SECOND)

static const kt_settings settings = {.hint_memory = 1024, .failure_limit = 3};
static const kt_target target = {.settings = &settings};

typedef struct server {
    kt_backlog backlog;
    kt_health health;
} server;

static void add(server *of, const kt_routed_request *write, kt_time now)
{
    kt_moment moment = {now, DATE + now - START};
    kt_record record = kt_record_of_miss(write, moment.date);
    kt_backlog_add(&of->backlog, &record, (size_t)settings.hint_memory, moment);
}

/* These hints are private, so there is nothing to tell other processes. */
static void replace(server *of, const char *key, kt_trust trust)
{
    kt_buffer news = {0};
    kt_backlog_remove(&of->backlog, kt_span_of(key), trust, &news);
    ck_assert_uint_eq(news.length, 0);
}

static void miss(server *of, const char *key, bool in_doubt, kt_time now)
{
    kt_routed_request write = {
        .request = {.command.key = kt_span_of(key), .reply.in_doubt = in_doubt}, .target = &target};
    kt_health_note_failure(&of->health, &settings, false, now);
    add(of, &write, now);
}

static kt_trust trust_at(const server *of, kt_time now)
{
    return kt_backlog_trust(&of->backlog, &of->health, now);
}

static bool owes_at(const server *of, kt_time now)
{
    return kt_backlog_has_deletes_due(&of->backlog, &of->health, now);
}

TEST(a_write_that_was_never_sent_is_owed_its_delete_at_the_first_answer)
{
    server absent = {0};
    miss(&absent, "k", false, START);
    ck_assert(kt_backlog_suspects(&absent.backlog, kt_span_of("k")));
    ck_assert(!kt_backlog_suspects(&absent.backlog, kt_span_of("other")));
    ck_assert(!owes_at(&absent, START + KT_SECOND));
    kt_health_note_answer(&absent.health, START + KT_SECOND);
    ck_assert(owes_at(&absent, START + KT_SECOND));
    replace(&absent, "k", trust_at(&absent, START + KT_SECOND));
    ck_assert(kt_backlog_is_empty(&absent.backlog));
}

TEST(a_write_in_doubt_keeps_its_hint_until_the_server_has_settled)
{
    server absent = {0};
    miss(&absent, "k", true, START);
    kt_health_note_answer(&absent.health, START + KT_SECOND);
    kt_time settled = START + KT_SECOND + KT_SETTLING_TIME;
    ck_assert(!owes_at(&absent, settled - 1) && owes_at(&absent, settled));
    replace(&absent, "k", trust_at(&absent, settled - 1));
    ck_assert(!kt_backlog_is_empty(&absent.backlog));
    replace(&absent, "k", trust_at(&absent, settled));
    ck_assert(kt_backlog_is_empty(&absent.backlog));
}

TEST(nothing_settles_while_a_write_is_overdue_on_an_open_connection)
{
    server slow = {0};
    kt_backlog_count_overdue(&slow.backlog, 1, START);
    miss(&slow, "k", true, START);
    kt_health_note_answer(&slow.health, START);
    kt_time closed = START + 60 * KT_SECOND;
    ck_assert(!owes_at(&slow, closed));
    kt_backlog_count_overdue(&slow.backlog, -1, closed);
    ck_assert(!owes_at(&slow, closed + KT_SETTLING_TIME - 1) &&
              owes_at(&slow, closed + KT_SETTLING_TIME));
    kt_backlog_clear(&slow.backlog);
}

TEST(a_delete_that_was_sent_before_a_newer_miss_leaves_the_hint)
{
    server absent = {0};
    miss(&absent, "k", false, START);
    kt_trust before = trust_at(&absent, START);
    miss(&absent, "k", false, START + 1);
    replace(&absent, "k", before);
    ck_assert(kt_backlog_suspects(&absent.backlog, kt_span_of("k")));
    kt_backlog_clear(&absent.backlog);
}

static server overflowed(void)
{
    server absent = {0};
    for (size_t i = 0; absent.backlog.overflows == 0; i++)
        miss(&absent, test_format("key:%zu", i), false, START);
    kt_health_note_answer(&absent.health, START + KT_SECOND);
    return absent;
}

/* Plays a server that has items but no marks, and came up `uptime` seconds before `now`. */
static void review_at(server *of, kt_time now, uint64_t uptime)
{
    kt_review review;
    for (kt_review_begin(&review, &target, &of->backlog.outage); review.stage != KT_REVIEW_DONE;
         kt_review_advance(&review, now)) {
        for (size_t i = 0; i < review.count; i++) {
            kt_request *request = &review.requests[i].request;
            request->reply.status = request->command.verb == KT_GET ? KETAMA_NOT_FOUND : KETAMA_OK;
            if (request->command.verb != KT_STATS)
                continue;
            const char *lines = test_format("pid 7\ncurr_items 5\nuptime %llu\ntime %lld\n",
                                            (unsigned long long)uptime,
                                            (long long)((DATE + now - START) / KT_SECOND));
            request->reply = (kt_reply){.value = strdup(lines), .length = strlen(lines)};
        }
    }
    kt_backlog_take_review(&of->backlog, &review, 1, now, &(kt_buffer){0});
}

TEST_EACH(only_a_start_after_the_last_missed_write_ends_the_doubts, 3)
{
    server absent = overflowed();
    review_at(&absent, START + 100 * KT_SECOND, 99 + row);
    ck_assert(kt_backlog_is_empty(&absent.backlog) == (row == 0));
    kt_backlog_clear(&absent.backlog);
}

TEST(a_miss_that_is_logged_late_does_not_hide_a_newer_one_from_the_review)
{
    server absent = overflowed();
    miss(&absent, "after the restart", false, START + 50 * KT_SECOND);
    miss(&absent, "before it", false, START);
    review_at(&absent, START + 100 * KT_SECOND, 90);
    ck_assert(kt_backlog_suspects(&absent.backlog, kt_span_of("after the restart")));
    kt_backlog_clear(&absent.backlog);
}

TEST(a_review_is_repeated_after_a_gap_a_new_connection_or_for_an_urgent_command)
{
    server absent = overflowed();
    kt_time now = START + 100 * KT_SECOND;
    ck_assert(kt_backlog_is_review_due(&absent.backlog, &absent.health, 1, false, now));
    review_at(&absent, now, 5000);
    ck_assert(!kt_backlog_is_review_due(&absent.backlog, &absent.health, 1, false,
                                        now + KT_REVIEW_GAP - 1));
    ck_assert(
        kt_backlog_is_review_due(&absent.backlog, &absent.health, 1, false, now + KT_REVIEW_GAP));
    ck_assert(kt_backlog_is_review_due(&absent.backlog, &absent.health, 2, false, now));
    ck_assert(kt_backlog_is_review_due(&absent.backlog, &absent.health, 1, true, now));
    kt_backlog_clear(&absent.backlog);
}

TEST_EACH(a_sweep_ends_the_doubts_unless_a_write_had_a_routing_key, 2)
{
    server absent = overflowed();
    kt_routed_request write = {
        .request.command.key = kt_span_of("k"), .target = &target, .has_routing_key = row == 1};
    add(&absent, &write, START);
    review_at(&absent, START + 100 * KT_SECOND, 5000);

    kt_review review;
    kt_review_begin(&review, &target, &absent.backlog.outage);
    ck_assert_uint_eq(review.count, 2);
    kt_mark swept = kt_swept_value(7);
    review.requests[0].request.reply =
        (kt_reply){.value = strdup(swept.text), .length = strlen(swept.text)};
    review.requests[1].request.reply =
        (kt_reply){.value = strdup(KT_FLOOR_KEY), .length = strlen(KT_FLOOR_KEY), .cas = 7};
    kt_review_advance(&review, START + 200 * KT_SECOND);
    ck_assert(review.found.clean == (row == 0));
    kt_backlog_clear(&absent.backlog);
}
