/* A connection is reset under a write, which the network then delivers after all. */
#include "callers.h"

#define LATENESS (50 * KT_MILLISECOND)

typedef struct scene {
    caller user;
    const test_relay *relay;
    const char *key;
    ketama_status first; /* what the late write returned */
} scene;

static scene set_the_scene(size_t way, const char *directives)
{
    const test_server *owner = test_start_server("");
    const test_server *other = test_start_server("");
    scene set = {.relay = test_start_relay(owner)};
    set.user = open_caller(way, directives,
                           test_format("%s%s 1 name=other\n", line_of(set.relay), other->address));
    set.key = test_key_on(set.user.client, set.relay->front, 0);
    assert_status(call(&set.user, KETAMA_SET, set.key, "v0").status, KETAMA_OK);
    return set;
}

/* Sets v1 and then v2, and returns once the first copy of v1 has reached the key's owner. */
static scene overtake_a_write(size_t way, const char *directives)
{
    scene set = set_the_scene(way, directives);
    test_relay_reset_next(set.relay, LATENESS);
    set.first = call(&set.user, KETAMA_SET, set.key, "v1").status;
    assert_status(call(&set.user, KETAMA_SET, set.key, "v2").status, KETAMA_OK);
    await(test_relay_count(set.relay).abandoned == 0);
    return set;
}

THREADED_TEST_EACH(without_hints_a_write_that_may_land_late_is_not_acknowledged, WAYS)
{
    scene set = overtake_a_write(row, "");
    assert_status(set.first, KETAMA_UNAVAILABLE);
    close_caller(&set.user);
}

static const char *const with_hints[] = {"#: hint-memory = 64KiB\n", "#: replicas = 2\n",
                                         "#: failover = next\n"};

static void assert_not_overtaken(const scene *set)
{
    const char *found = call(&set->user, KETAMA_GET, set->key, NULL).text;
    require(strcmp(found, "v2") == 0 || strcmp(found, TEST_MISS) == 0, "read %s after v2", found);
}

THREADED_TEST_EACH(with_hints_a_write_that_lands_late_is_never_read, KT_COUNT(with_hints) * WAYS)
{
    scene set = overtake_a_write(row % WAYS, with_hints[row / WAYS]);
    /* Reads go on until the hint is gone, since the server is believed again from then on. */
    await(
        (assert_not_overtaken(&set), test_stats_of(set.user.client, set.relay->front).hints == 0));
    assert_not_overtaken(&set);

    assert_status(call(&set.user, KETAMA_SET, set.key, "v3").status, KETAMA_OK);
    ck_assert_str_eq(call(&set.user, KETAMA_GET, set.key, NULL).text, "v3");
    close_caller(&set.user);
}

/* A command that builds on the old value first deletes a suspect one. Here the reply to that delete
 * is slow, so the late write lands just after it. */
TEST_EACH(a_write_that_lands_in_mid_command_is_not_built_on, 2 * KT_COUNT(with_hints))
{
    scene set = set_the_scene(ASYNC, with_hints[row / 2]);
    test_relay_reset_next(set.relay, LATENESS);
    call(&set.user, KETAMA_SET, set.key, "100");
    assert_status(call(&set.user, KETAMA_DELETE, set.key, NULL).status, KETAMA_OK);
    test_relay_delay(set.relay, 0, 2 * LATENESS);
    ketama_verb verb = row % 2 == 0 ? KETAMA_GET_AND_TOUCH : KETAMA_INCR;
    ck_assert_str_eq(call(&set.user, verb, set.key, NULL).text, TEST_MISS);
    close_caller(&set.user);
}

THREADED_TEST_EACH(a_write_does_not_fail_for_a_reset_that_came_before_it, WAYS)
{
    const test_server *server = test_start_server("");
    const test_relay *relay = test_start_relay(server);
    caller user = open_caller(row, "", line_of(relay));
    open_connections(&user, server, "k", 4);
    test_relay_reset(relay);
    kt_sleep(10 * KT_MILLISECOND); /* a connection that has only just been used is not checked */
    assert_status(call(&user, KETAMA_SET, "k", "v").status, KETAMA_OK);
    ck_assert_uint_eq(test_stat(server, "cmd_set"), 1);
    close_caller(&user);
}
