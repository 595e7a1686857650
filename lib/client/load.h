/* One call of get_or_load, as a state machine that says what it needs next. Blocking calls and
 * async handles run it alike:
 *
 *   look    a get, which ends it on a hit unless the item is due for a refresh
 *   follow  in the key's flight, while another caller of this process leads
 *   lead    read again and take the lease, call the loader, store its value, and serve the rest */
#ifndef KT_CLIENT_LOAD_H
#define KT_CLIENT_LOAD_H

#include "client/client.h"

#define KT_NO_LOADER "the loader is NULL"

typedef enum kt_load_need {
    KT_NEEDS_REPLY, /* to `command`, with `choices` */
    KT_NEEDS_NEWS,  /* a wait for `seat.has_news`, up to `until` */
    KT_NEEDS_VALUE, /* from the loader */
    KT_NEEDS_NOTHING
} kt_load_need;

/* It must not move. */
typedef struct kt_load {
    /* The owner zeroes it and sets these. */
    ketama_client *client;
    kt_waker *waker;
    kt_span key;
    kt_ttl ttl;
    bool only_follows; /* it is abandoned if it would have to lead */

    kt_load_need need;
    kt_command command;
    kt_choices choices;
    kt_time until;
    kt_seat seat;
    kt_reply result; /* in the end; the owner takes it over */

    void (*take_reply)(struct kt_load *load, const kt_reply *reply);
    kt_leasing leasing;
    kt_lease lease;
    kt_time lease_wait, timeout;
    bool has_leases;
    bool is_refreshing; /* `result` is the cached value meanwhile */
    bool may_store;
    bool is_cache_down;
    bool has_purged;
    bool has_seen_failure;
    kt_flight_mark began_at; /* the leader's read, or its load */
    kt_flight_mark ended_at; /* its load */
    kt_flight_mark true_at;  /* those who had joined by then get the result */
} kt_load;

void kt_load_begin(kt_load *load);

/* One for each need. The first takes over the reply's value, and the last the item's, whatever the
 * status is. */
void kt_load_take_reply(kt_load *load, const kt_reply *reply);
void kt_load_take_news(kt_load *load);
void kt_load_take_value(kt_load *load, ketama_status status, ketama_item item);

/* In place of a value. No other caller shares this failure. */
void kt_load_abandon(kt_load *load);

/* For one that is done. Returns its status. */
ketama_status kt_load_explain(const kt_load *load, ketama_diag *diag);

#endif
