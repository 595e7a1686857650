/* get_or_load on an async handle. */
#include "base/buffer.h"
#include "base/diag.h"
#include "client/async.h"
#include "client/load.h"
#include "client/requests.h"

#include <stdlib.h>

/* It lasts until it has called back, and the application has finished any load that it began. */
struct ketama_load {
    kt_job job;
    kt_async_guest guest;
    ketama_async *async; /* NULL once it has called back */
    ketama_async_loader *loader;
    ketama_done *done;
    void *context;
    kt_load load;
    kt_nap nap;

    bool is_with_loader;
    bool awaits_value;
    ketama_status status; /* with `item`, what the loader gave */
    ketama_item item;
    char key[];
};

static void go_on(ketama_load *call);

static void take_reply(void *context, const kt_reply *reply)
{
    ketama_load *call = context;
    kt_load_take_reply(&call->load, reply);
    go_on(call);
}

static void take_news(kt_engine *engine, kt_job *job)
{
    (void)engine;
    ketama_load *call = (ketama_load *)job;
    /* Else closing would start a load for each caller that waits, only to abandon it. */
    call->load.only_follows = kt_async_has_given_up(call->async);
    kt_load_take_news(&call->load);
    go_on(call);
}

static void take_value(kt_engine *engine, kt_job *job)
{
    (void)engine;
    ketama_load *call = (ketama_load *)job;
    kt_load_take_value(&call->load, call->status, call->item);
    go_on(call);
}

static void abandon(kt_engine *engine, kt_job *job)
{
    (void)engine;
    ketama_load *call = (ketama_load *)job;
    kt_load_abandon(&call->load);
    go_on(call);
}

static void stop_awaiting_value(ketama_load *call)
{
    call->awaits_value = false;
    kt_event_cancel(&call->guest.listing);
    kt_job_settle(kt_async_engine(call->async), &call->job);
    kt_async_signal(call->async);
}

static void give_up(kt_event *listing)
{
    ketama_load *call = KT_OWNER(listing, ketama_load, guest.listing);
    call->job.resume = abandon;
    stop_awaiting_value(call);
}

static void call_loader(ketama_load *call)
{
    call->is_with_loader = call->awaits_value = true;
    call->job.resume = take_value;
    kt_job_expect(&call->job);
    call->guest.listing.fire = give_up;
    kt_async_await_application(call->async, &call->guest);
    call->loader(call->context, call->key, call->load.key.length, call);
}

static void call_back(ketama_load *call)
{
    ketama_diag diag = {0};
    ketama_status status = kt_load_explain(&call->load, &diag);
    ketama_item item = kt_item_of(&call->load.result);
    ketama_done *done = call->done;
    void *context = call->context;
    kt_async_dismiss(call->async, &call->guest);
    call->async = NULL;
    if (!call->is_with_loader)
        free(call);
    if (done != NULL)
        done(context, status, &item, &diag);
    free(item.value);
}

static bool lend(ketama_load *call)
{
    return kt_async_lend(call->async, &call->load.command, &call->load.choices, take_reply, call);
}

static void go_on(ketama_load *call)
{
    kt_load *load = &call->load;
    while (load->need == KT_NEEDS_REPLY && !lend(call))
        kt_load_take_reply(load, &(kt_reply){.status = KETAMA_NO_MEMORY});
    if (load->need == KT_NEEDS_NEWS) {
        call->job.resume = take_news;
        kt_nap_start(&call->nap, kt_async_engine(call->async), &call->job, load->until,
                     &load->seat.has_news);
    } else if (load->need == KT_NEEDS_VALUE) {
        call_loader(call);
    } else if (load->need == KT_NEEDS_NOTHING) {
        call_back(call);
    }
}

ketama_status ketama_async_get_or_load(ketama_async *async, const char *key, size_t length,
                                       uint32_t ttl_seconds, ketama_async_loader *loader,
                                       ketama_done *done, void *context, ketama_diag *diag)
{
    if (loader == NULL || (key == NULL && length > 0))
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "%s",
                       loader == NULL ? KT_NO_LOADER : "the key is NULL, but its length is not 0");
    length = KT_MIN(length, KT_KEY_LIMIT + 1); /* enough to be refused */
    ketama_load *call = calloc(1, sizeof *call + length + 1);
    if (call == NULL)
        return kt_fail_memory(diag);
    *call = (ketama_load){.guest.bytes = length,
                          .async = async,
                          .loader = loader,
                          .done = done,
                          .context = context,
                          .load = {.client = kt_async_client(async),
                                   .waker = &kt_async_engine(async)->waker,
                                   .key = {call->key, length},
                                   .ttl = ttl_seconds}};
    if (length > 0)
        memcpy(call->key, key, length);
    kt_load_begin(&call->load);
    ketama_status status = kt_async_admit(async, &call->guest, diag);
    if (status == KETAMA_OK && !lend(call)) {
        kt_async_dismiss(async, &call->guest);
        status = kt_fail_memory(diag);
    }
    if (status != KETAMA_OK)
        free(call);
    return status;
}

void ketama_load_finish(ketama_load *load, ketama_status status, const ketama_item *item)
{
    load->is_with_loader = false;
    if (load->async == NULL) {
        free(load);
        return;
    }
    if (!load->awaits_value || kt_engine_is_inherited(kt_async_engine(load->async)))
        return;
    ketama_item copy = status == KETAMA_OK && item != NULL ? *item : (ketama_item){0};
    if (copy.value != NULL &&
        (copy.value = kt_span_copy((kt_span){copy.value, copy.length})) == NULL)
        status = KETAMA_NO_MEMORY;
    load->status = status;
    load->item = copy;
    stop_awaiting_value(load);
}
