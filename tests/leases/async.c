/* ketama_async_get_or_load(). */
#include "async/loop.h"
#include "scene.h"

#include <stdlib.h>

typedef struct request {
    answer answer;     /* first, for keep_answer() */
    ketama_load *load; /* once the loader has been called */
    const char *at_once;
} request;

static void finish(ketama_load *load, const char *value)
{
    ketama_load_finish(load, KETAMA_OK,
                       &(ketama_item){.value = test_format("%s", value), .length = strlen(value)});
}

static void begin_load(void *context, const char *key, size_t length, ketama_load *load)
{
    request *self = context;
    require(strcmp(key, THE_KEY) == 0 && length == strlen(key), "the loader got %s", key);
    require(self->load == NULL, "the loader was called twice");
    self->load = load;
    if (self->at_once != NULL)
        finish(load, self->at_once);
}

static request *ask(ketama_async *async, const char *at_once)
{
    request *self = test_keep(calloc(1, sizeof *self));
    self->at_once = at_once;
    assert_status(
        ketama_async_get_or_load(async, TEXT(THE_KEY), 100, begin_load, keep_answer, self, NULL),
        KETAMA_OK);
    return self;
}

static ketama_load *await_loader(ketama_async *async, const request *asked)
{
    while (asked->load == NULL)
        turn(async);
    return asked->load;
}

TEST_EACH(requests_share_a_load_that_ends_later, 2 * SETUPS)
{
    enum { REQUESTS = 100 };
    scene on = start_scene(row % SETUPS, row >= SETUPS ? LEASES LONG_WAIT : "");
    ketama_async *async = open_handle(on.client);
    request *all[REQUESTS] = {ask(async, NULL)};
    ketama_load *load = await_loader(async, all[0]);
    for (size_t i = 1; i < REQUESTS; i++)
        all[i] = ask(async, NULL);
    assert_answer(await(async, submit(async, REQUEST(KEY(THE_KEY)))), KETAMA_NOT_FOUND);
    finish(load, "loaded");
    ck_assert(!all[0]->answer.came);
    for (size_t i = 0; i < REQUESTS; i++)
        assert_value(await(async, &all[i]->answer), "loaded");
    ck_assert_uint_eq(test_counters_of(on.client).loads, 1);
    ck_assert_uint_eq(count_values(&on, THE_KEY), on.copies);
    ketama_async_close(async);
}

TEST_EACH(it_follows_an_earlier_write_and_yields_to_a_later_one, 2)
{
    scene on = start_scene(REPLICAS, row == 1 ? LEASES : "");
    ketama_async *async = open_handle(on.client);
    submit(async, REQUEST(.verb = KETAMA_SET, KEY(THE_KEY), VALUE("set")));
    request *behind_set = ask(async, "loaded");
    submit(async, REQUEST(.verb = KETAMA_DELETE, KEY(THE_KEY)));
    request *behind_delete = ask(async, NULL);
    ketama_load *load = await_loader(async, behind_delete);
    assert_value(&behind_set->answer, "set");
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_DELETE, KEY(THE_KEY)))),
                  KETAMA_NOT_FOUND);
    finish(load, "old");
    assert_value(await(async, &behind_delete->answer), "old");
    ck_assert_uint_eq(count_values(&on, THE_KEY), 0);
    ketama_async_close(async);
}

THREADED_TEST(a_handle_and_a_blocking_call_follow_each_other)
{
    scene on = start_scene(PLAIN, "#: reload-interval = off\n");
    database *source = open_database();
    ketama_async *async = open_handle(on.client);
    caller *leader = start_held_caller(on.client, source);
    request *follower = ask(async, NULL);
    run_for(async, 30 * KT_MILLISECOND);
    source->is_held = false;
    assert_value(await(async, &follower->answer), join_caller(leader));

    test_delete(on.client, THE_KEY);
    request *first = ask(async, NULL);
    ketama_load *load = await_loader(async, first);
    caller *second = start_caller(on.client, source);
    finish(load, "async");
    await(async, &first->answer);
    ck_assert_str_eq(join_caller(second), "async");
    ck_assert_uint_eq(source->loads, 1);
    ketama_async_close(async);
}

TEST(a_load_that_is_never_finished_holds_no_other_past_the_wait)
{
    scene on = start_scene(PLAIN, LEASES "#: lease-wait = 50ms\n");
    ketama_async *async = open_handle(on.client);
    request *stuck = ask(async, NULL);
    ketama_load *load = await_loader(async, stuck);
    assert_value(await(async, &ask(async, "second")->answer), "second");
    finish(load, "late");
    assert_value(await(async, &stuck->answer), "late");
    ck_assert_str_eq(test_get(on.client, THE_KEY), "second");
    ketama_async_close(async);
}

TEST(closing_ends_an_unfinished_load_and_gives_its_lease_back)
{
    scene on = start_scene(PLAIN, LEASES LONG_WAIT);
    ketama_async *async = open_handle(on.client);
    request *first = ask(async, NULL);
    ketama_load *load = await_loader(async, first);
    request *second = ask(async, NULL);
    ketama_async_close(async);
    assert_answer(&first->answer, KETAMA_UNAVAILABLE);
    assert_answer(&second->answer, KETAMA_UNAVAILABLE);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
    finish(load, "too late");
    ck_assert_ptr_null(second->load);
    assert_contains(first->answer.diag.message, "closed");
    ck_assert_uint_eq(count_values(&on, THE_KEY), 0);
}

TEST(a_load_is_one_request_to_the_limits_and_a_bad_key_is_called_back)
{
    scene on = start_scene(PLAIN, LEASES);
    ketama_async *async = NULL;
    ketama_async_options options = {.size = sizeof options, .max_requests = 2};
    assert_status(ketama_async_open(&async, on.client, &options, NULL), KETAMA_OK);
    request *first = ask(async, "loaded");
    request bad = {0};
    assert_status(
        ketama_async_get_or_load(async, TEXT("a b"), 0, begin_load, keep_answer, &bad, NULL),
        KETAMA_OK);
    assert_status(ketama_async_get_or_load(async, TEXT("k"), 0, begin_load, NULL, NULL, NULL),
                  KETAMA_BUSY);
    assert_answer(await(async, &bad.answer), KETAMA_BAD_KEY);
    assert_value(await(async, &first->answer), "loaded");
    ketama_async_close(async);
}

TEST_EACH(closing_a_handle_fails_no_other_caller, 2)
{
    scene on = start_scene(PLAIN, row == 1 ? LEASES LONG_WAIT : "");
    ketama_async *handles[] = {open_handle(on.client), open_handle(on.client)};
    request *asked[] = {ask(handles[0], NULL), NULL};
    await_loader(handles[0], asked[0]);
    asked[1] = ask(handles[1], NULL);
    ketama_async *lasting = open_handle(on.client);
    request *follower = ask(lasting, "loaded");
    run_for(handles[1], 30 * KT_MILLISECOND);
    run_for(lasting, 30 * KT_MILLISECOND);

    ketama_async_close(handles[0]);
    await_loader(handles[1], asked[1]);
    run_for(lasting, 30 * KT_MILLISECOND);
    ketama_async_close(handles[1]);
    assert_value(await(lasting, &follower->answer), "loaded");
    for (size_t i = 0; i < KT_COUNT(asked); i++)
        ketama_load_finish(asked[i]->load, KETAMA_IO_ERROR, NULL);
    ketama_async_close(lasting);
}

TEST(closing_completes_loads_that_finish_at_once)
{
    scene on = start_scene(PLAIN, LEASES);
    ketama_async *async = open_handle(on.client);
    request *both[] = {ask(async, "loaded"), ask(async, "loaded")};
    ketama_async_close(async);
    assert_value(&both[0]->answer, "loaded");
    assert_value(&both[1]->answer, "loaded");
}

typedef struct closer {
    request request; /* first, for begin_load() */
    ketama_async *async;
} closer;

static void close_handle(void *context, const char *key, size_t length, ketama_load *load)
{
    begin_load(context, key, length, load);
    ketama_async_close(((closer *)context)->async);
}

static void finish_when_done(void *context, ketama_status status, const ketama_item *item,
                             const ketama_diag *diag)
{
    keep_answer(context, status, item, diag);
    finish(((request *)context)->load, "too late");
}

TEST(a_loader_may_close_the_handle_and_the_callback_finish_the_load)
{
    scene on = start_scene(PLAIN, LEASES);
    closer self = {.async = open_handle(on.client)};
    assert_status(ketama_async_get_or_load(self.async, TEXT(THE_KEY), 100, close_handle,
                                           finish_when_done, &self, NULL),
                  KETAMA_OK);
    assert_answer(await(self.async, &self.request.answer), KETAMA_UNAVAILABLE);
    ck_assert_uint_eq(count_placeholders(&on, THE_KEY), 0);
}
