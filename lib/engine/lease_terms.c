#include "engine/lease_terms.h"

/* Seconds beyond lease-wait in which a load can still be stored. Others need not outwait them,
 * since a load takes the lease over. */
enum { LONGEST_LOAD = 60 };

/* Enough that a new placeholder is not taken for a move's. */
enum { MARGIN = KT_PLACEHOLDER_TTL + 1 };

static kt_ttl whole_seconds(kt_time time)
{
    return (time + KT_SECOND - 1) / KT_SECOND;
}

/* A value that was due at once would be loaded over and over. */
static kt_ttl refresh_window(const kt_leasing *leasing, const kt_settings *settings)
{
    kt_ttl window = whole_seconds(settings->refresh_ahead);
    return window < leasing->ttl ? window : leasing->ttl / 2;
}

kt_task kt_task_of(const kt_leasing *leasing, const kt_settings *settings)
{
    if (leasing->task != KT_READ_OR_LEASE)
        return leasing->task;
    bool leases = settings->leases && (leasing->lease == NULL || leasing->lease->on_miss);
    return leases || refresh_window(leasing, settings) > 0 ? KT_READ_OR_LEASE : KT_RUN;
}

bool kt_can_do_task(kt_task task, const kt_settings *settings)
{
    if (task == KT_BEGIN_REPAIR)
        return settings->read_repair;
    return task == KT_RUN || settings->transport == &kt_meta_transport;
}

void kt_set_lease_terms(kt_lease *lease, const kt_leasing *leasing, const kt_settings *settings)
{
    if (leasing->task == KT_BEGIN_REPAIR) {
        lease->placeholder_ttl = 3 * whole_seconds(settings->timeout) + MARGIN;
    } else if (leasing->task == KT_READ_OR_LEASE) {
        bool is_load = leasing->lease != NULL;
        kt_ttl ttl = whole_seconds(settings->lease_wait) + (is_load ? LONGEST_LOAD : MARGIN);
        lease->placeholder_ttl = settings->leases ? ttl : 0;
        lease->refresh_within = refresh_window(leasing, settings);
        lease->on_miss |= !is_load;
    }
}
