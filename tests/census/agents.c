/* The agents' reports beside the clients' notes. tests/etcd has the agents that write them. */
#include "roll.h"
#include "support/etcd.h"

static void put_report(const test_etcd *etcd, const char *key, const char *fingerprint,
                       const char *error)
{
    test_etcdctl(
        etcd,
        "put /ketama/v1/shop/%s '{\"format\": 1, \"revision\": 2, \"fingerprint\": \"%s\", "
        "\"error\": \"%s\", \"ahead\": false, \"release\": \"1.0.0\", \"file\": \"f\", "
        "\"time\": 1}'",
        key, fingerprint, error);
}

TEST(agents_are_listed_with_their_hosts_clients_until_they_are_forgotten)
{
    test_etcd *etcd = test_start_etcd((test_etcd_options){0});
    const char *shop = test_format("%s --pool shop", etcd->flags);
    test_fleet fleet = test_start_fleet(2);
    roll_write("next.conf", ANNOUNCING, &fleet, 0, 2);
    roll_write("pool.conf", ANNOUNCING, &fleet, 0, 1);
    roll_write("quiet.conf", QUIET, &fleet, 0, 1);
    test_outcome blind = test_expect(2, "ketama clients -c quiet.conf --json %s", shop);
    assert_contains(blind.err, "etcd has no agent for this pool");
    const char *current = json_string_value(json_object_get(test_json(blind.out), "fingerprint"));

    assert_contains(test_run("cp pool.conf step.conf && "
                             "ketama handoff start -c step.conf next.conf %s",
                             shop)
                        .err,
                    "etcd has no agent for this pool");

    put_report(etcd, "alive/web-1/1", current, "");
    put_report(etcd, "agents/web-2", current, "");
    put_report(etcd, "alive/web-3/1", current, "the disk is full\\u001b");
    put_report(etcd, "alive/web-4/1", "0000000000000001", "");
    roll_join("web-1", "pool.conf");
    ck_assert_str_eq(roll_call(test_format("-c pool.conf %s", shop)),
                     "web-1 agent current; web-1 library current; web-2 agent behind silent; "
                     "web-3 agent behind; web-4 agent behind");
    const char *text = test_expect(1, "ketama clients -c quiet.conf %s", shop).out;
    assert_contains(text, "behind, silent\n");
    assert_contains(text, "behind, the disk is full\\x1b\n");

    assert_contains(test_expect(1, "ketama clients --forget web-1 %s", shop).err, "is alive");
    assert_contains(test_expect(1, "ketama clients --forget web-9 %s", shop).err, "no agent");
    assert_contains(test_expect(2, "ketama clients --forget ../pool %s", shop).err, "name");
    assert_contains(test_expect(2, "ketama clients --forget web-2").err, "needs --etcd");
    assert_contains(test_expect(0, "ketama clients --forget web-2 %s", shop).out, "Forgot web-2");
    assert_lacks(roll_call(test_format("-c pool.conf %s", shop)), "web-2");

    /* The report is of an earlier revision with these very files, as after a step back. */
    test_expect(0, "ketama publish -c pool.conf %s", shop);
    assert_contains(roll_call(test_format("-c quiet.conf %s", shop)), "web-1 agent behind");
    assert_contains(test_expect(1, "ketama clients -c quiet.conf %s", shop).out,
                    "behind, not at the published revision\n");

    test_kill_server(etcd->members[0]);
    assert_contains(
        test_expect(3, "ketama clients -c quiet.conf --etcd-timeout 100ms %s", shop).err,
        "cannot see every client: ");
}
