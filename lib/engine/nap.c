#include "engine/nap.h"

static void end(kt_nap *nap)
{
    kt_event_cancel(&nap->sleeper);
    kt_event_cancel(&nap->timer);
    nap->engine->pending--;
    kt_job_settle(nap->engine, nap->job);
}

static void end_on_time(kt_event *timer)
{
    end(KT_OWNER(timer, kt_nap, timer));
}

static void look_for_news(kt_event *sleeper)
{
    kt_nap *nap = KT_OWNER(sleeper, kt_nap, sleeper);
    if (atomic_load(nap->news))
        end(nap);
    else
        kt_event_move(sleeper, &nap->engine->sleepers);
}

void kt_nap_start(kt_nap *nap, kt_engine *engine, kt_job *job, kt_time until,
                  const atomic_bool *news)
{
    *nap = (kt_nap){engine, job, news, .sleeper.fire = look_for_news, .timer.fire = end_on_time};
    kt_job_expect(job);
    engine->pending++;
    if (until != KT_NEVER)
        kt_engine_set_timer(engine, &nap->timer, until);
    if (news != NULL)
        kt_event_move(&nap->sleeper, &engine->sleepers);
}
