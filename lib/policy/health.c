#include "policy/health.h"

#include <unistd.h>

bool kt_health_begin(kt_health *health, kt_time deadline)
{
    if (!kt_health_is_down(health))
        return false;
    health->retry_at = deadline; /* others fail at once until this call knows more */
    return true;
}

void kt_health_note_answer(kt_health *health, kt_time now)
{
    health->failures = 0;
    health->gap = 0;
    if (health->answering_since == 0)
        health->answering_since = now;
}

/* Between half of the gap and all of it, so that a fleet, or a parent's children, do not all retry
 * at one moment. */
static kt_time jittered(kt_health *health)
{
    uint64_t chance = kt_mix(kt_random(&health->seed) + (uint64_t)getpid());
    return health->gap - (kt_time)(chance % (uint64_t)KT_MAX(health->gap / 2, 1));
}

void kt_health_note_failure(kt_health *health, const kt_settings *settings, bool was_retry,
                            kt_time now)
{
    health->answering_since = 0;
    health->failed_at = now;
    health->failures++;
    /* Calls that were in flight when it went down tell nothing new. */
    if (kt_health_is_down(health) ? !was_retry : health->failures < settings->failure_limit)
        return;
    health->gap = KT_MIN(KT_MAX(health->gap * 2, settings->retry_min), settings->retry_max);
    health->retry_at = now + jittered(health);
}
