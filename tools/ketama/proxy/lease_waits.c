#include "proxy/lease_waits.h"

/* Requests for one key take effect in order, so a get must not see a write that is behind it. */
static bool would_overtake(const proxy_exchange *later, const proxy_exchange *get)
{
    const kt_command *command = &later->request.command;
    return later->request.action == WIRE_FORWARD && !kt_verb_only_reads(command->verb) &&
           kt_span_equal(command->key, get->request.command.key);
}

/* A store that comes well after a get, with no reply between them, is from another thread of a
 * client that shares its connection. So the two have no order, and it may be the awaited fill. */
static bool may_be_fill(const proxy_exchange *later, const proxy_exchange *get)
{
    kt_verb verb = later->request.command.verb;
    return (verb == KT_SET || verb == KT_ADD) && kt_leased_read_has_waited_long(get->waiter);
}

void proxy_lease_waits_init(proxy_lease_waits *waits, void (*on_wait)(const kt_operation *get))
{
    bool *holds_lease = &waits->holds_lease;
    waits->patient =
        (kt_leasing){KT_READ_OR_LEASE, .batch_holds_lease = holds_lease, .on_wait = on_wait};
    waits->hasty =
        (kt_leasing){KT_READ_OR_LEASE, .never_waits = true, .batch_holds_lease = holds_lease};
}

void proxy_begin_wait(proxy_lease_waits *waits, proxy_exchange *get, kt_leased_read *waiter)
{
    get->waiter = waiter;
    waits->count++;
    const proxy_exchange *later = get->next;
    while (later != NULL && !would_overtake(later, get))
        later = later->next;
    if (later != NULL || waits->is_stopped)
        kt_leased_read_cut_short(waiter);
}

void proxy_end_wait(proxy_lease_waits *waits, proxy_exchange *get)
{
    waits->count--;
    waits->has_waited_in_vain |= kt_leased_read_has_waited_in_vain(get->waiter);
    get->waiter = NULL;
}

void proxy_cut_waits_before(const proxy_exchange *first, const proxy_exchange *later)
{
    for (const proxy_exchange *get = first; get != NULL; get = get->next) {
        if (get->waiter != NULL && would_overtake(later, get) && !may_be_fill(later, get))
            kt_leased_read_cut_short(get->waiter);
    }
}

void proxy_stop_waits(proxy_lease_waits *waits, const proxy_exchange *first)
{
    waits->is_stopped = true;
    for (const proxy_exchange *get = first; get != NULL; get = get->next) {
        if (get->waiter != NULL)
            kt_leased_read_cut_short(get->waiter);
    }
}
