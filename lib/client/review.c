#include "client/review.h"

#include "client/marks.h"

/* memcached's uptime starts at 2, and its clock may be a second behind. */
enum { YOUNG_UPTIME = 3 };

typedef struct statistics {
    ketama_status status;
    uint64_t items;
    uint64_t uptime;
    kt_server_run run;
} statistics;

static statistics ask_statistics(const kt_target *target, kt_time deadline)
{
    kt_routed_request routed = {.request.command.verb = KT_STATS};
    kt_ask(target, &routed, 1, deadline, NULL);
    kt_reply *reply = &routed.request.reply;
    statistics told = {reply->status, kt_statistic(reply, "curr_items"),
                       .uptime = kt_statistic(reply, "uptime")};
    told.run = (kt_server_run){kt_statistic(reply, "time") - told.uptime,
                               kt_statistic(reply, "pid"), told.uptime <= YOUNG_UPTIME};
    kt_reply_clear(reply);
    return told;
}

/* Returns how the read of the floor went. */
static ketama_status read_marks(const kt_target *target, const kt_outage *outage, bool *swept,
                                kt_time deadline)
{
    size_t count = KT_MIN(outage->namespace_count, KT_NAMESPACE_LIMIT);
    kt_mark keys[KT_NAMESPACE_LIMIT];
    kt_routed_request reads[KT_NAMESPACE_LIMIT + 1] = {0};
    kt_routed_request *floor = &reads[count];
    floor->request.command = (kt_command){.verb = KT_GET, .key = kt_span_of(KT_FLOOR_KEY)};
    for (size_t i = 0; i < count; i++) {
        keys[i] = kt_swept_key(outage->namespaces[i]);
        reads[i].request.command = (kt_command){.verb = KT_GET, .key = kt_span_of(keys[i].text)};
    }
    kt_ask(target, reads, count + 1, deadline, NULL);
    *swept = count == outage->namespace_count;
    for (size_t i = 0; i < count; i++) {
        *swept = *swept && kt_is_swept(&reads[i], kt_floor_of(floor));
        kt_reply_clear(&reads[i].request.reply);
    }
    ketama_status status = floor->request.reply.status;
    kt_reply_clear(&floor->request.reply);
    return status;
}

static bool change_floor(const kt_target *target, kt_verb verb, kt_time deadline)
{
    kt_span key = kt_span_of(KT_FLOOR_KEY);
    kt_routed_request write = {.request.command = {.verb = verb, .key = key, .value = key}};
    kt_ask(target, &write, 1, deadline, NULL);
    return write.request.reply.status == KETAMA_OK;
}

/* By both of its clocks, since either may stop or be wrong. */
static bool began_after_outage(const statistics *told, const kt_outage *outage)
{
    return told->uptime < (uint64_t)((kt_now() - outage->last_missed) / KT_SECOND) &&
           told->run.started > (uint64_t)(outage->last_missed_date / KT_SECOND);
}

/* A warm restart (-e) keeps the items and the uptime, in a new process. Only the lack of the floor
 * tells it from a cold one in the very second that the run began. */
static bool has_restarted(const statistics *told, const kt_outage *outage, bool has_floor)
{
    kt_server_run known = outage->run;
    if (outage->overflowed || known.started == 0)
        return began_after_outage(told, outage);
    return known.started != told->run.started ||
           (known.young && known.process != told->run.process && !has_floor);
}

kt_review kt_review_server(const kt_target *target, const kt_outage *outage, kt_time deadline)
{
    kt_review found = {.gives_no_stats = outage->gives_no_stats,
                       .run = outage->overflowed ? (kt_server_run){0} : outage->run};
    bool swept = false;
    ketama_status floor = read_marks(target, outage, &swept, deadline);
    found.has_floor = floor == KETAMA_OK && !outage->overflowed;
    found.clean = found.has_floor && swept;
    if (found.clean || !kt_status_answered(floor))
        return found;

    statistics told = found.gives_no_stats ? (statistics){.status = KETAMA_UNAVAILABLE}
                                           : ask_statistics(target, deadline);
    found.gives_no_stats =
        told.status == KETAMA_UNAVAILABLE || told.status == KETAMA_PROTOCOL_ERROR;
    /* A proxy that answers for itself has no items, and its run says nothing of the server's. */
    if (told.items > 0 && told.run.started != 0) {
        found.clean = has_restarted(&told, outage, found.has_floor);
        found.run = found.run.started != 0 ? found.run : told.run;
    }
    if (found.clean || found.has_floor)
        return found;

    found.has_floor = change_floor(target, KT_SET, deadline);
    if (found.has_floor && told.status == KETAMA_OK && told.items == 0)
        found.clean = ask_statistics(target, deadline).items > 0;
    if (found.clean)
        change_floor(target, KT_DELETE, deadline);
    return found;
}
