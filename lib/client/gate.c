#include "client/gate.h"

#include "base/order.h"

#include <stdlib.h>

static bool overlap(const kt_claim *a, const kt_claim *b)
{
    const kt_claim *small = a->count < b->count ? a : b;
    const kt_claim *large = small == a ? b : a;
    for (size_t i = 0; i < small->count; i++) {
        if (bsearch(&small->hashes[i], large->hashes, large->count, sizeof *large->hashes,
                    kt_ascending_u64) != NULL)
            return true;
    }
    return false;
}

/* The list is in order of arrival, so nobody starves, and the first never waits. */
static bool must_wait(const kt_gate *gate, const kt_claim *claim)
{
    for (const kt_claim *earlier = gate->claims; earlier != claim; earlier = earlier->next) {
        if (overlap(earlier, claim))
            return true;
    }
    return false;
}

/* NULL gives the end of the list. */
static kt_claim **link_to(kt_gate *gate, const kt_claim *claim)
{
    kt_claim **link = &gate->claims;
    while (*link != claim)
        link = &(*link)->next;
    return link;
}

static bool wait_for_turn(kt_gate *gate, kt_claim *claim, kt_time deadline)
{
    kt_condition condition;
    kt_condition_init(&condition);
    claim->condition = &condition;
    bool in_time = true;
    while (in_time && must_wait(gate, claim))
        in_time = kt_condition_wait(gate, &condition, deadline);
    claim->condition = NULL;
    kt_condition_clear(&condition);
    return in_time;
}

bool kt_gate_enter(kt_gate *gate, kt_claim *claim, kt_time deadline)
{
    qsort(claim->hashes, claim->count, sizeof *claim->hashes, kt_ascending_u64);
    claim->condition = NULL;
    claim->next = NULL;
    kt_lock(gate);
    if (gate->epoch != kt_process_epoch()) /* the parent's threads will never leave */
        *gate = (kt_gate){.epoch = kt_process_epoch()};
    *link_to(gate, NULL) = claim;
    bool in_time = !must_wait(gate, claim) || wait_for_turn(gate, claim, deadline);
    kt_unlock(gate);
    if (!in_time)
        kt_gate_leave(gate, claim);
    return in_time;
}

void kt_gate_leave(kt_gate *gate, const kt_claim *claim)
{
    kt_lock(gate);
    *link_to(gate, claim) = claim->next;
    for (const kt_claim *later = claim->next; later != NULL; later = later->next) {
        if (later->condition != NULL)
            kt_condition_signal(later->condition);
    }
    kt_unlock(gate);
}
