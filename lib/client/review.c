#include "client/review.h"

#include "client/marks.h"

/* memcached's uptime starts at 2, and its clock may be a second behind. */
enum { YOUNG_UPTIME = 3 };

/* The replies lose their reasons. */
static void ask(const kt_target *target, kt_errand *errands, size_t count, kt_time deadline)
{
    kt_round round = {0};
    for (size_t i = 0; i < count; i++)
        kt_round_add(&round, &errands[i], target);
    kt_arena arena;
    kt_arena_init(&arena);
    kt_dispatch(&round, &arena, deadline);
    kt_arena_clear(&arena);
}

static kt_server_run run_of(const kt_reply *stats)
{
    uint64_t uptime = kt_statistic(stats, "uptime");
    return (kt_server_run){kt_statistic(stats, "time") - uptime, kt_statistic(stats, "pid"),
                           uptime <= YOUNG_UPTIME};
}

/* A warm restart (-e) keeps the items and the uptime, in a new process. Only the lack of the floor
 * tells it from a cold one in the very second that the run began. */
static bool has_restarted(kt_server_run known, kt_server_run present, const kt_reply *floor)
{
    if (known.started == 0 || present.started == 0)
        return false;
    return known.started != present.started ||
           (known.young && known.process != present.process && floor->status == KETAMA_NOT_FOUND);
}

kt_review kt_review_return(const kt_target *target, kt_time deadline)
{
    kt_errand stats = {.request.command.verb = KT_STATS};
    ask(target, &stats, 1, deadline);
    kt_reply *figures = &stats.request.reply;
    kt_review found = {.clean = kt_span_is(kt_statistic_text(figures, "curr_items"), "0"),
                       .run = run_of(figures)};
    bool told = figures->status == KETAMA_OK;
    kt_reply_clear(figures);
    if (found.clean)
        return found;

    kt_span key = kt_span_of(KT_FLOOR_KEY);
    kt_errand write = {.request.command = {.verb = KT_SET, .key = key, .value = key}};
    ask(target, &write, 1, deadline);
    found.marked = write.request.reply.status == KETAMA_OK;
    found.hung_up = found.marked && !told;
    return found;
}

kt_review kt_review_again(const kt_target *target, kt_server_run known, kt_time deadline)
{
    enum { FLOOR, SWEPT, STATS, COUNT };
    kt_mark swept = kt_swept_key(target);
    kt_errand errands[COUNT] = {
        [FLOOR].request.command = {.verb = KT_GET, .key = kt_span_of(KT_FLOOR_KEY)},
        [SWEPT].request.command = {.verb = KT_GET, .key = kt_span_of(swept.text)},
        [STATS].request.command = {.verb = KT_STATS}};
    ask(target, errands, COUNT, deadline);
    kt_server_run present = run_of(&errands[STATS].request.reply);
    kt_review found = {.clean = has_restarted(known, present, &errands[FLOOR].request.reply) ||
                                kt_is_swept(&errands[SWEPT], kt_floor_of(&errands[FLOOR])),
                       .hung_up = known.started == 0 && present.started == 0,
                       .run = known.started != 0 ? known : present};
    for (size_t i = 0; i < COUNT; i++)
        kt_reply_clear(&errands[i].request.reply);
    return found;
}
