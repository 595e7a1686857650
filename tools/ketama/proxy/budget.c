#include "proxy/budget.h"

/* A client that is only a little slow is not evicted. */
#define GRACE (100 * KT_MILLISECOND)

/* Large values may not take this last part of the budget, so that small requests go on. */
enum { SMALL_SIZE = 16 << 10, RESERVED_SHARE = 8 };

void proxy_note_stall(proxy_account *account, kt_time now)
{
    if (account->stall.next != NULL)
        return;
    account->stall.due = now + GRACE;
    kt_event_move(&account->stall, &account->budget->stalled);
}

static bool fits(const proxy_budget *budget, size_t bytes)
{
    size_t held = proxy_budget_held(budget);
    size_t reserve = budget->limit / RESERVED_SHARE;
    /* One value alone may be larger than the budget. */
    return held < reserve || held + bytes <= budget->limit - (bytes > SMALL_SIZE ? reserve : 0);
}

bool proxy_make_room(proxy_account *account, size_t bytes, kt_time now)
{
    proxy_budget *budget = account->budget;
    for (kt_event *stall = kt_event_first(&budget->stalled), *next = NULL; !fits(budget, bytes);
         stall = next) {
        if (stall == NULL || stall->due > now)
            return false;
        next = kt_event_after(&budget->stalled, stall);
        const proxy_account *other = KT_OWNER(stall, proxy_account, stall);
        if (other != account && other->held > budget->limit / 2 / budget->accounts)
            stall->fire(stall);
    }
    return true;
}
