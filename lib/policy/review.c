#include "policy/review.h"

/* memcached's uptime starts at 2, and its clock may be a second behind. */
enum { YOUNG_UPTIME = 3 };

static void add_request(kt_review *review, kt_verb verb, const char *key)
{
    kt_span name = kt_span_of(key);
    review->requests[review->count++] =
        (kt_routed_request){.request.command = {.verb = verb,
                                                .key = name,
                                                .value = verb == KT_SET ? name : (kt_span){0}},
                            .target = review->target};
}

void kt_review_begin(kt_review *review, const kt_target *target, const kt_outage *outage)
{
    *review = (kt_review){.stage = KT_READ_MARKS,
                          .gives_no_stats = outage->gives_no_stats,
                          .found.run = outage->overflowed ? (kt_server_run){0} : outage->run,
                          .target = target,
                          .outage = *outage};
    for (size_t i = 0; i < KT_MIN(outage->namespace_count, KT_NAMESPACE_LIMIT); i++) {
        review->swept_keys[i] = kt_swept_key(outage->namespaces[i]);
        add_request(review, KT_GET, review->swept_keys[i].text);
    }
    add_request(review, KT_GET, KT_FLOOR_KEY);
}

static kt_review_stage floor_if_needed(const kt_review *review)
{
    return review->found.clean || review->found.has_floor ? KT_REVIEW_DONE : KT_WRITE_FLOOR;
}

static kt_review_stage after_marks(kt_review *review)
{
    size_t namespaces = review->count - 1;
    const kt_routed_request *floor = &review->requests[namespaces];
    bool swept = namespaces == review->outage.namespace_count && !review->outage.eludes_sweep;
    for (size_t i = 0; i < namespaces; i++)
        swept = swept && kt_is_swept(&review->requests[i], kt_floor_of(floor));
    ketama_status status = floor->request.reply.status;
    review->found.has_floor = status == KETAMA_OK && !review->outage.overflowed;
    review->found.clean = review->found.has_floor && swept;
    if (review->found.clean || !kt_status_answered(status))
        return KT_REVIEW_DONE;
    return review->gives_no_stats ? floor_if_needed(review) : KT_READ_STATS;
}

/* A warm restart (-e) keeps the items and the uptime, in a new process. Only the lack of the floor
 * tells it from a cold one in the very second that the run began. */
static bool has_restarted(const kt_review *review, kt_server_run run, uint64_t uptime, kt_time now)
{
    const kt_outage *outage = &review->outage;
    kt_server_run known = outage->run;
    if (!outage->overflowed && known.started != 0)
        return known.started != run.started ||
               (known.young && known.process != run.process && !review->found.has_floor);
    /* By both of its clocks, since either may stop or be wrong. */
    return uptime < (uint64_t)((now - outage->last_missed.time) / KT_SECOND) &&
           run.started > (uint64_t)(outage->last_missed.date / KT_SECOND);
}

static kt_review_stage after_stats(kt_review *review, const kt_reply *stats, kt_time now)
{
    uint64_t items = kt_statistic(stats, "curr_items");
    uint64_t uptime = kt_statistic(stats, "uptime");
    kt_server_run run = {kt_statistic(stats, "time") - uptime, kt_statistic(stats, "pid"),
                         uptime <= YOUNG_UPTIME};
    review->gives_no_stats =
        stats->status == KETAMA_UNAVAILABLE || stats->status == KETAMA_PROTOCOL_ERROR;
    review->seemed_empty = stats->status == KETAMA_OK && items == 0;
    /* A proxy that answers for itself has no items, and its run says nothing of the server's. */
    if (items > 0 && run.started != 0) {
        review->found.clean = has_restarted(review, run, uptime, now);
        review->found.run = review->found.run.started != 0 ? review->found.run : run;
    }
    return floor_if_needed(review);
}

static kt_review_stage next_stage(kt_review *review, kt_time now)
{
    const kt_reply *reply = &review->requests[0].request.reply;
    switch (review->stage) {
    case KT_READ_MARKS:
        return after_marks(review);
    case KT_READ_STATS:
        return after_stats(review, reply, now);
    case KT_WRITE_FLOOR:
        review->found.has_floor = reply->status == KETAMA_OK;
        return review->found.has_floor && review->seemed_empty ? KT_RECOUNT : KT_REVIEW_DONE;
    case KT_RECOUNT: /* a server that counts the floor was indeed empty */
        review->found.clean = kt_statistic(reply, "curr_items") > 0;
        return review->found.clean ? KT_DELETE_FLOOR : KT_REVIEW_DONE;
    default:
        return KT_REVIEW_DONE;
    }
}

void kt_review_advance(kt_review *review, kt_time now)
{
    static const kt_verb verbs[] = {[KT_READ_STATS] = KT_STATS,
                                    [KT_WRITE_FLOOR] = KT_SET,
                                    [KT_RECOUNT] = KT_STATS,
                                    [KT_DELETE_FLOOR] = KT_DELETE};
    review->stage = next_stage(review, now);
    while (review->count > 0)
        kt_reply_clear(&review->requests[--review->count].request.reply);
    if (review->stage != KT_REVIEW_DONE)
        add_request(review, verbs[review->stage], KT_FLOOR_KEY);
}
