/* Whether a server is worth trying. Health never changes where a key belongs. */
#ifndef KT_POLICY_HEALTH_H
#define KT_POLICY_HEALTH_H

#include "route/settings.h"

/* Starts zeroed but for `seed`. The owner locks it. */
typedef struct kt_health {
    int64_t failures; /* in a row */
    kt_time gap;      /* between retries; 0 while the server is up */
    kt_time retry_at;
    kt_time answering_since; /* 0 from a failure until the next answer */
    kt_time failed_at;
    uint64_t seed;
} kt_health;

static inline bool kt_health_is_down(const kt_health *health)
{
    return health->gap != 0;
}

static inline bool kt_health_allows(const kt_health *health, kt_time now)
{
    return !kt_health_is_down(health) || now >= health->retry_at;
}

/* A call that was allowed is about to go. Returns true if it is the one retry of a down server. */
bool kt_health_begin(kt_health *health, kt_time deadline);

void kt_health_note_answer(kt_health *health, kt_time now);
void kt_health_note_failure(kt_health *health, const kt_settings *settings, bool was_retry,
                            kt_time now);

#endif
