/* Loaders that hang, die, nest, fork or never return. */
#include "scene.h"
#include "support/command.h"

#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

#define SHORT_WAIT "#: lease-wait = 100ms\n"

static void assert_served_after_short_wait(const scene *on)
{
    database *healthy = open_database();
    healthy->version = 2;
    kt_time began = kt_now();
    assert_loads(on->client, healthy, "v2");
    ck_assert_int_lt(kt_now() - began, 100 * KT_MILLISECOND + TEST_NOISE);
    ck_assert_uint_eq(count_values(on, THE_KEY), on->copies);
}

TEST_EACH(a_process_that_dies_in_its_loader_holds_nobody_past_the_wait, SETUPS)
{
    scene on = start_scene(row, LEASES SHORT_WAIT);
    database *source = open_database();
    source->is_held = true;
    pid_t child = fork();
    if (child == 0)
        _exit(get_or_load(on.client, THE_KEY, 100, source).text[0]);
    eventually(source->loads == 1);
    kill(child, SIGKILL);
    test_wait(child);
    assert_served_after_short_wait(&on);
    ck_assert_uint_eq(test_counters_of(on.client).lease_timeouts, 1);
}

THREADED_TEST_EACH(nor_does_a_thread_that_hangs_or_is_cancelled_there, 2 * 2)
{
    scene on = start_scene(PLAIN, row % 2 == 1 ? LEASES SHORT_WAIT : SHORT_WAIT);
    database *source = open_database();
    caller *stuck = start_held_caller(on.client, source);
    if (row >= 2)
        pthread_cancel(stuck->thread);
    assert_served_after_short_wait(&on);
    source->is_held = false;
    join_caller(stuck);
    ck_assert_str_eq(test_get(on.another, THE_KEY), "v2");
}

static void load_another_key(void *client)
{
    ck_assert_str_eq(get_or_load(client, KEY_PREFIX "inner", 100, open_database()).text, "v1");
}

static void load_the_same_key(void *client)
{
    assert_loads(client, open_database(), "v1");
}

TEST_EACH(a_loader_may_load_other_keys_and_even_its_own, 2 * 2)
{
    scene on = start_scene(REPLICAS, row % 2 == 1 ? LEASES SHORT_WAIT : SHORT_WAIT);
    database *source = open_database();
    source->meanwhile = row >= 2 ? load_the_same_key : load_another_key;
    source->context = on.client;
    assert_loads(on.client, source, "v1");
    ck_assert_uint_eq(count_values(&on, THE_KEY), 2);
}

static void fork_here(void *child)
{
    *(pid_t *)child = fork();
}

TEST_EACH(a_loader_may_fork_and_both_processes_get_the_value, 2)
{
    scene on = start_scene(REPLICAS, row == 1 ? LEASES : "");
    pid_t child = -1;
    database *source = open_database();
    source->meanwhile = fork_here;
    source->context = &child;
    result got = get_or_load(on.client, THE_KEY, 100, source);
    if (child == 0)
        _exit(strcmp(got.text, "v1") != 0 ||
              strcmp(get_or_load(on.client, "another", 100, source).text, "v1") != 0);
    ck_assert_int_eq(test_wait(child), 0);
    ck_assert_str_eq(got.text, "v1");
    ck_assert_str_eq(test_get(on.another, THE_KEY), "v1");
}

static void jump_out(void *place)
{
    longjmp(*(jmp_buf *)place, 1);
}

TEST(a_loader_that_jumps_out_leaves_the_client_usable)
{
    scene on = start_scene(PLAIN, LEASES SHORT_WAIT);
    jmp_buf place;
    database *source = open_database();
    source->meanwhile = jump_out;
    source->context = &place;
    if (setjmp(place) == 0)
        get_or_load(on.client, THE_KEY, 100, source);
    assert_served_after_short_wait(&on);
}
