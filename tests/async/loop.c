#include "loop.h"

#include <poll.h>
#include <stdlib.h>

static _Thread_local bool processing;

void keep_answer(void *context, ketama_status status, const ketama_item *item,
                 const ketama_diag *diag)
{
    answer *kept = context;
    require(!kept->came, "a request was called back twice");
    require(item != NULL && diag != NULL, "a callback got NULL");
    *kept = (answer){.came = true, .status = status, .item = *item};
    if (status != KETAMA_OK)
        kept->diag = *diag;
    if (item->value != NULL)
        kept->item.value =
            memcpy(test_keep(malloc(item->length + 1)), item->value, item->length + 1);
}

ketama_async *open_handle(ketama_client *client)
{
    ketama_async *async = NULL;
    ketama_diag diag;
    require(ketama_async_open(&async, client, NULL, &diag) == KETAMA_OK, "%s", diag.message);
    return async;
}

answer *submit(ketama_async *async, ketama_request request)
{
    answer *awaited = test_keep(calloc(1, sizeof *awaited));
    ketama_diag diag;
    require(ketama_async_submit(async, &request, keep_answer, awaited, &diag) == KETAMA_OK, "%s",
            diag.message);
    require(!awaited->came, "submit called back");
    return awaited;
}

bool is_readable(const ketama_async *async, kt_time wait)
{
    struct pollfd watched = {.fd = ketama_async_fd(async), .events = POLLIN};
    struct timespec limit = kt_timespec_of(KT_MAX(wait, 0));
    int ready = 0;
    while ((ready = ppoll(&watched, 1, &limit, NULL)) < 0)
        require(errno == EINTR, "cannot poll");
    require(ready == 0 || watched.revents == POLLIN, "poll reports %#x", watched.revents);
    return ready > 0;
}

static void process(ketama_async *async)
{
    processing = true;
    ketama_async_process(async);
    processing = false;
}

bool is_processing(void)
{
    return processing;
}

void turn(ketama_async *async)
{
    require(is_readable(async, PATIENCE), "the descriptor never becomes readable");
    process(async);
}

const answer *await(ketama_async *async, const answer *awaited)
{
    for (kt_time give_up = kt_now() + PATIENCE; !awaited->came; turn(async))
        require(kt_now() < give_up, "a request is never called back");
    return awaited;
}

size_t run_for(ketama_async *async, kt_time duration)
{
    size_t turns = 0;
    for (kt_time end = kt_now() + duration; is_readable(async, end - kt_now());) {
        process(async);
        turns++;
        if (kt_now() >= end)
            break;
    }
    return turns;
}

const answer *check_answer(const answer *got, ketama_status status, const char *value,
                           const char *circumstances, const char *file, int line)
{
    require(got->came, "%s:%d: %sno answer has come", file, line, circumstances);
    require(got->status == status, "%s:%d: %sexpected \"%s\", got \"%s\": %s", file, line,
            circumstances, ketama_strerror(status), ketama_strerror(got->status),
            got->diag.message);
    require(status == KETAMA_OK || got->diag.message[0] != '\0', "%s:%d: %s\"%s\" has no message",
            file, line, circumstances, ketama_strerror(status));
    require(value == NULL || (got->item.value != NULL && got->item.length == strlen(value) &&
                              strcmp(got->item.value, value) == 0),
            "%s:%d: %sexpected \"%.100s\", got \"%.100s\"", file, line, circumstances, value,
            got->item.value != NULL ? got->item.value : "(NULL)");
    return got;
}

uint64_t fingerprint_of(ketama_client *client)
{
    return test_counters_of(client).fingerprint;
}
