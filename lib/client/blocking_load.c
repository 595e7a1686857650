/* get_or_load on the caller's thread. Each of its commands is a call of its own, so the loader runs
 * with nothing held: it may use the client, take long, or end its thread. */
#include "base/diag.h"
#include "client/call.h"
#include "client/load.h"
#include "client/requests.h"

static void await_news(kt_load *load)
{
    if (!atomic_load(&load->seat.has_news))
        kt_waker_wait(load->waker, load->until);
    atomic_store(&load->waker->woken, false);
    kt_load_take_news(load);
}

ketama_status ketama_client_get_or_load(ketama_client *client, const char *key, size_t length,
                                        uint32_t ttl_seconds, ketama_loader *loader, void *context,
                                        ketama_item *item, ketama_diag *diag)
{
    *item = (ketama_item){0};
    if (loader == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, KT_NO_LOADER);
    kt_waker waker;
    kt_waker_init(&waker);
    kt_load load = {.client = client, .waker = &waker, .key = {key, length}, .ttl = ttl_seconds};
    int cancellation = kt_hold_cancellation();
    for (kt_load_begin(&load); load.need != KT_NEEDS_NOTHING;) {
        if (load.need == KT_NEEDS_REPLY) {
            kt_reply reply = kt_call_one(client, &load.command, &load.choices, NULL);
            kt_load_take_reply(&load, &reply);
        } else if (load.need == KT_NEEDS_NEWS) {
            await_news(&load);
        } else {
            ketama_item loaded = {0};
            kt_allow_cancellation(cancellation);
            ketama_status status = loader(context, key, length, &loaded);
            cancellation = kt_hold_cancellation();
            kt_load_take_value(&load, status, loaded);
        }
    }
    kt_allow_cancellation(cancellation);
    *item = kt_item_of(&load.result);
    return kt_load_explain(&load, diag);
}
