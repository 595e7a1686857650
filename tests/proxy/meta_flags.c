/* The meta flags that need a key to have one server. */
#include "setups.h"
#include "support/talk.h"

#include <inttypes.h>
#include <stdlib.h>

static const setup_id pools_with_copies[] = {REPLICAS, FAILOVER, HINTS, HANDOFF_TO, HANDOFF_FROM};
static const setup_id pools_without[] = {PLAIN, NAMESPACE, ROUTES};

static void assert_refused(int connection, const char *request, const char *reason)
{
    test_send(connection, request);
    const char *reply = test_receive_through(connection, "\r\n");
    require(strncmp(reply, "CLIENT_ERROR ", strlen("CLIENT_ERROR ")) == 0, "%s got %s", request,
            reply);
    assert_contains(reply, reason);
}

TEST_EACH(a_flag_that_cannot_keep_its_meaning_is_refused_by_name, KT_COUNT(pools_with_copies))
{
    static const struct {
        const char *request;
        char flag;
    } refusals[] = {
        {"mg a v N30\r\n", 'N'},
        {"mg a R30 q\r\n", 'R'},
        {"mg a h\r\n", 'h'},
        {"mg a l\r\n", 'l'},
        {"mg a u v\r\n", 'u'},
        {"mg a t T30\r\n", 't'},
        {"ms a 4 I q\r\nmd a\r\n", 'I'},
        {"md a I\r\n", 'I'},
        {"ma a T30\r\n", 'T'},
        {"ma a t\r\n", 't'},
    };
    int connection = dial_new_scene(pools_with_copies[row]);
    assert_reply(connection, "ms a 1\r\n5\r\n", "HD\r\n");
    for (size_t i = 0; i < KT_COUNT(refusals); i++) {
        assert_refused(connection, refusals[i].request, test_format("flag %c", refusals[i].flag));
        assert_reply(connection, "mg a t v\r\n", "VA 1 t-1\r\n5\r\n");
    }
    assert_reply(connection, "mg a T0 t\r\n", "HD t-1\r\n");
}

TEST_EACH(with_copies_an_invalidated_item_is_shown_and_its_token_is_left,
          KT_COUNT(pools_with_copies))
{
    proxy_scene scene = start_scene(pools_with_copies[row], "");
    const test_server *owner = owner_of(&scene, "a");
    ck_assert_str_eq(test_ask(owner, "ms a 1\r\nx\r\nmd a I q\r\n"), "HD\r\n");
    assert_reply(test_dial(scene.proxy), "mg a v\r\nmg a v\r\n", "VA 1 X\r\nx\r\nVA 1 X\r\nx\r\n");
    ck_assert_str_eq(test_ask(owner, "mg a s\r\n"), "HD s1 X W\r\n");
}

TEST(flags_of_later_versions_are_invalid)
{
    int connection = dial_new_scene(PLAIN);
    assert_reply(connection, "ms a 1\r\n5\r\n", "HD\r\n");
    assert_refused(connection, "ms a 1 E7\r\nx\r\n", "invalid");
    assert_refused(connection, "mg a E7\r\n", "invalid");
    assert_refused(connection, "ma a E7\r\n", "invalid");
    assert_refused(connection, "md a x\r\n", "invalid");
    assert_reply(connection, "mg a v\r\n", "VA 1\r\n5\r\n");
}

static uint64_t ask_cas(int connection, const char *request)
{
    assert_reply(connection, request, "HD c");
    return strtoull(test_receive_through(connection, "\r\n"), NULL, 10);
}

TEST_EACH(one_client_wins_a_lease_and_the_others_wait_or_get_the_old_value, KT_COUNT(pools_without))
{
    proxy_scene scene = start_scene(pools_without[row], "");
    int winner = test_dial(scene.proxy);
    int loser = test_dial(scene.proxy);

    assert_reply(winner, "mg session:1 v N1000\r\n", "VA 0 W\r\n\r\n");
    assert_reply(loser, "mg session:1 v N1000\r\n", "VA 0 Z\r\n\r\n");
    uint64_t cas = ask_cas(winner, "mg session:1 c N1000\r\n");
    assert_reply(winner, test_format("ms session:1 3 T1000 C%" PRIu64 "\r\none\r\n", cas),
                 "HD\r\n");

    /* It is near enough to its end for one reader to renew it. */
    assert_reply(loser, "mg session:1 v R30\r\n", "VA 3\r\none\r\n");
    assert_reply(winner, "mg session:1 v R3000\r\n", "VA 3 W\r\none\r\n");
    assert_reply(loser, "mg session:1 v R3000\r\n", "VA 3 Z\r\none\r\n");

    /* A classic get leaves an invalidated item's token for a reader that can use it. */
    assert_reply(loser, "md session:1 I\r\nget session:1\r\n",
                 "HD\r\nVALUE session:1 0 3\r\none\r\nEND\r\n");
    assert_reply(winner, "mg session:1 v\r\n", "VA 3 X W\r\none\r\n");
    assert_reply(loser, "mg session:1 v\r\n", "VA 3 Z X\r\none\r\n");

    /* A write with an outdated cas is taken, and stays marked as out of date. */
    assert_reply(loser, test_format("ms session:1 3 I C%" PRIu64 "\r\ntwo\r\n", cas), "HD\r\n");
    assert_reply(loser, "mg session:1 v\r\n", "VA 3 Z X\r\ntwo\r\n");
    assert_reply(winner, "ms session:1 5\r\nthree\r\nmg session:1 v\r\n",
                 "HD\r\nVA 5\r\nthree\r\n");
}

TEST(h_and_u_tell_and_spare_an_items_first_read)
{
    int connection = dial_new_scene(PLAIN);
    assert_reply(connection, "ms a 1\r\nx\r\n", "HD\r\n");
    assert_reply(connection, "mg a h u\r\nmg a h\r\nmg a h\r\n", "HD h0\r\nHD h0\r\nHD h1\r\n");
}
