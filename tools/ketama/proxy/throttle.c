#include "proxy/throttle.h"

enum { LIMIT = 8 << 20, BUDGET_SHARE = 4, TURN = 256 << 10 };

/* Any value may turn out large, and the more so if nothing is known of its client. */
enum { LEAST_ESTIMATE = 8 << 10, FIRST_ESTIMATE = 16 << 10 };

#define SILENCE (25 * KT_MILLISECOND)

size_t proxy_estimate(const proxy_flow *flow)
{
    return flow->estimate != 0 ? flow->estimate
                               : KT_MAX(flow->throttle->recent_size, FIRST_ESTIMATE);
}

static void serve_line(proxy_throttle *throttle)
{
    for (kt_event *place = NULL; throttle->expected < throttle->limit &&
                                 (place = kt_event_first(&throttle->line)) != NULL;) {
        kt_event_cancel(place);
        KT_OWNER(place, proxy_flow, place)->credit = TURN;
        place->fire(place);
    }
}

static void check_for_silence(kt_event *timer)
{
    proxy_throttle *throttle = KT_OWNER(timer, proxy_throttle, timer);
    kt_time now = throttle->engine->now;
    if (now >= throttle->last_reply + SILENCE) {
        throttle->round++;
        throttle->expected = 0;
        throttle->last_reply = now;
        serve_line(throttle);
    }
    if (kt_event_first(&throttle->line) != NULL)
        kt_engine_set_timer(throttle->engine, timer, throttle->last_reply + SILENCE);
}

void proxy_throttle_open(proxy_throttle *throttle, kt_engine *engine, size_t budget)
{
    *throttle = (proxy_throttle){.engine = engine,
                                 .limit = KT_MIN(LIMIT, budget / BUDGET_SHARE),
                                 .timer.fire = check_for_silence};
    kt_event_list_init(&throttle->line);
}

bool proxy_may_get(proxy_flow *flow, bool is_alone)
{
    proxy_throttle *throttle = flow->throttle;
    bool is_light = is_alone && flow->estimate != 0 && flow->estimate <= FIRST_ESTIMATE;
    if (throttle->expected < throttle->limit || is_light || flow->credit >= proxy_estimate(flow))
        return true;
    kt_event_move(&flow->place, &throttle->line);
    if (throttle->timer.next == NULL)
        kt_engine_set_timer(throttle->engine, &throttle->timer, throttle->engine->now + SILENCE);
    return false;
}

proxy_permit proxy_begin_get(proxy_flow *flow)
{
    proxy_permit permit = {proxy_estimate(flow), flow->throttle->round};
    flow->credit -= KT_MIN(flow->credit, permit.bytes);
    flow->throttle->expected += permit.bytes;
    return permit;
}

/* An estimate rises at once, and falls slowly. */
static size_t revise(size_t estimate, size_t length)
{
    return KT_MAX(length, estimate / 4 * 3);
}

void proxy_note_value(proxy_throttle *throttle, size_t length)
{
    throttle->recent_size = revise(throttle->recent_size, length);
}

void proxy_give_back_permit(proxy_flow *flow, proxy_permit *permit)
{
    proxy_throttle *throttle = flow->throttle;
    if (permit->round == throttle->round)
        throttle->expected -= permit->bytes;
    permit->bytes = 0;
    throttle->last_reply = throttle->engine->now;
    serve_line(throttle);
}

void proxy_end_get(proxy_flow *flow, proxy_permit permit, const kt_reply *reply)
{
    proxy_throttle *throttle = flow->throttle;
    /* A failure tells nothing of sizes. */
    if (kt_status_answered(reply->status)) {
        flow->estimate = revise(flow->estimate, KT_MAX(reply->length, LEAST_ESTIMATE));
        proxy_note_value(throttle, reply->length);
    }
    proxy_give_back_permit(flow, &permit);
}
