/* The steps of a handoff by hand, and migrate, when they can see the clients. */
#include "hosts.h"

#define DEPLOY "./deploy ketama.conf.handoff-* ketama.conf"

static const char *fingerprint_of(const json_t *report)
{
    return json_string_value(json_object_get(report, "fingerprint"));
}

static void require_refusal(const char *command)
{
    const char *before = test_read("ketama.conf").start;
    const char *said = test_expect(1, "ketama %s", command).err;
    assert_contains(said, "host-1 (proxy");
    assert_lacks(said, "host-0");
    ck_assert_str_eq(test_read("ketama.conf").start, before);
}

static void deploy_to_all(void)
{
    test_expect(0, "rm -f host-1/stuck; " DEPLOY);
    hosts_await_file(0, "");
    hosts_await_file(1, "");
}

static void deploy_to_one(void)
{
    test_expect(0, "touch host-1/stuck; " DEPLOY);
    hosts_await_file(0, "");
}

static void steps_forward_need_every_client(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    const char *promised = fingerprint_of(scene_report(0, "handoff start new.conf"));
    ck_assert_str_eq(promised, fingerprint_of(scene_report(0, "handoff status")));
    deploy_to_one();
    require_refusal("handoff switch");
    require_refusal("handoff reverse");
    deploy_to_all();

    const char *said = test_expect(0, "ketama handoff switch").out;
    assert_contains(said, fingerprint_of(scene_report(0, "handoff status")));
    deploy_to_one();
    require_refusal("migrate --apply");
    require_refusal("handoff finish");
    ck_assert_uint_gt(scene_count(scene_report(0, "migrate"), "keys"), 0);
    ck_assert_uint_gt(scene_count(scene_report(0, "migrate --apply --no-wait --force"), "moved"),
                      0);

    test_expect(0, "ketama handoff finish --force");
    deploy_to_one();
    require_refusal("handoff start old.conf");
}

static void steps_back_suit_a_client_that_never_took_the_step(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    test_expect(0, "ketama handoff start new.conf");
    deploy_to_one();
    test_expect(0, "ketama handoff cancel");
    deploy_to_all();

    test_expect(0, "ketama handoff start new.conf");
    deploy_to_all();
    test_expect(0, "ketama handoff switch");
    deploy_to_one();
    test_expect(0, "ketama handoff rollback");
}

static void steps_back_do_not_suit_a_client_that_still_moves_keys(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    test_expect(0, "ketama handoff start new.conf");
    deploy_to_all();
    test_expect(0, "ketama handoff switch");
    deploy_to_all();
    test_expect(0, "ketama handoff rollback");
    deploy_to_one();
    require_refusal("handoff cancel");
    require_refusal("handoff reverse");
    test_expect(0, "ketama handoff reverse --force");
}

static void migrate_between_two_files_sees_clients_of_the_old_one(void)
{
    world stage = hosts_set_up(SEEN);
    hosts_start_proxies(&stage);
    assert_contains(test_expect(1, "ketama migrate old.conf new.conf --apply").err, "host-1");
    ck_assert_uint_eq(hosts_hits(), KEYS);
}

static void without_announce_each_says_that_it_cannot_see(void)
{
    static const char *const commands[] = {
        "handoff start new.conf", "handoff cancel",  "handoff start new.conf",    "handoff switch",
        "handoff rollback",       "handoff reverse", "migrate --apply --no-wait", "handoff finish"};
    hosts_set_up(PATIENT);
    for (size_t i = 0; i < KT_COUNT(commands); i++)
        assert_contains(test_expect(0, "ketama %s", commands[i]).err, "cannot see");
}

TEST(a_step_by_hand_refuses_while_a_client_is_behind_and_names_it)
{
    SIDE_BY_SIDE(steps_forward_need_every_client, steps_back_suit_a_client_that_never_took_the_step,
                 steps_back_do_not_suit_a_client_that_still_moves_keys,
                 migrate_between_two_files_sees_clients_of_the_old_one,
                 without_announce_each_says_that_it_cannot_see);
}
