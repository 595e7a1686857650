#include "relay/pace.h"

#include "hash/hash.h"

#define LEAST_GAP (50 * KT_MILLISECOND)
#define GAP_FOR_EACH_SENDER (10 * KT_MILLISECOND)

/* A host counts as a sender for this long after a batch: longer than any gap. */
#define MEMORY (45 * KT_SECOND)

_Static_assert(GAP_FOR_EACH_SENDER *RELAY_SENDER_SLOTS < MEMORY, "a waiting sender still counts");

void relay_pace_note(relay_pace *pace, kt_span host, kt_time now)
{
    atomic_store(&pace->heard[kt_xxh3(host.start, host.length, 0) % RELAY_SENDER_SLOTS], now);
}

kt_time relay_pace_gap(relay_pace *pace, kt_time now)
{
    kt_time gap = GAP_FOR_EACH_SENDER; /* for this host */
    for (size_t i = 0; i < RELAY_SENDER_SLOTS; i++) {
        kt_time heard = atomic_load(&pace->heard[i]);
        gap += heard != 0 && now - heard < MEMORY ? GAP_FOR_EACH_SENDER : 0;
    }
    return KT_MAX(gap, LEAST_GAP);
}
