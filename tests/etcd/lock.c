/* Publishing by compare-and-swap, and the lock that a rollout holds. */
#include "etcd/rig.h"
#include "support/relay.h"

#include <signal.h>
#include <unistd.h>

static cli_bundle bundle_of(const char *text)
{
    test_write("ketama.conf", text);
    cli_bundle bundle;
    assert_ok(cli_bundle_read(&bundle, "ketama.conf", &diag));
    return bundle;
}

TEST(a_publish_whose_reply_was_lost_succeeds_once)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    const test_relay *relay = test_start_relay(cluster->members[0]);
    cli_etcd *etcd =
        connect_with(test_format("--etcd http://%s --etcd-timeout 2s", relay->front->address));
    cli_bundle a = bundle_of(POOL_A);
    cli_bundle b = bundle_of(POOL_B);
    cli_revision first = 0;
    cli_revision again = 0;
    test_relay_stall_once(relay, KT_NEVER);
    assert_ok(cli_publish(etcd, &a, 0, NULL, &first, &diag));
    ck_assert_uint_ge(test_relay_count(relay).accepted, 2);
    assert_ok(cli_publish(etcd, &a, 0, NULL, &again, &diag));
    ck_assert(first == 2 && again == first && revision_of(etcd) == first);

    assert_status(cli_publish(etcd, &b, 0, NULL, &again, &diag), KETAMA_EXISTS);
    assert_contains(diag.message, "is at revision 2");
    cli_publication published;
    assert_ok(cli_publication_read(etcd, &published, &diag));
    ck_assert(cli_bundle_equal(&published.bundle, &a) &&
              published.bundle.fingerprint == a.fingerprint);
    cli_publication_clear(&published);
    cli_bundle_clear(&a);
    cli_bundle_clear(&b);
    cli_etcd_close(etcd);
}

/* Holds the lock until it is killed. */
static pid_t start_holder(const char *flags)
{
    pid_t holder = fork();
    if (holder == 0) {
        cli_pool_lock *lock = NULL;
        if (cli_pool_lock_take(&lock, connect_with(flags), 0, NULL) == KETAMA_OK)
            kt_sleep(PATIENCE);
        _exit(1);
    }
    return holder;
}

/* The two pools go through their lease's time side by side. */
TEST(a_lock_lasts_as_long_as_its_holder_and_fences_each_publish)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    const char *flags_of_other = test_format("%s --pool other", cluster->flags);
    pid_t holder = start_holder(flags_of_other);
    cli_etcd *etcd = connect_with(cluster->flags);
    cli_etcd *other = connect_with(flags_of_other);
    cli_pool_lock *lock = NULL;
    cli_pool_lock *second = NULL;
    assert_ok(cli_pool_lock_take(&lock, etcd, 0, &diag));
    await(value_of(etcd, "/ketama/v1/other/lock") != NULL);
    assert_status(cli_pool_lock_take(&second, other, 0, &diag), KETAMA_EXISTS);
    assert_contains(diag.message, test_format("process %d", (int)holder));
    kill(holder, SIGKILL);
    test_wait(holder);
    assert_ok(cli_pool_lock_take(&second, other, PATIENCE, &diag));
    cli_pool_lock_release(second);
    ck_assert_pstr_eq(value_of(etcd, "/ketama/v1/other/lock"), NULL);

    cli_bundle a = bundle_of(POOL_A);
    cli_bundle b = bundle_of(POOL_B);
    cli_revision revision = 0;
    assert_ok(cli_pool_lock_check(lock, &diag));
    assert_status(cli_publish(etcd, &a, 0, NULL, &revision, &diag), KETAMA_EXISTS);
    assert_ok(cli_publish(etcd, &a, 0, lock, &revision, &diag));
    assert_contains(test_expect(1, "ketama publish --pool web --force %s", cluster->flags).err,
                    "locked by a rollout");

    assert_ok(delete_key(etcd, "/ketama/v1/web/lock"));
    assert_ok(cli_pool_lock_take(&second, etcd, 0, &diag));
    assert_status(cli_pool_lock_check(lock, &diag), KETAMA_EXISTS);
    assert_status(cli_publish(etcd, &b, revision, lock, &revision, &diag), KETAMA_EXISTS);
    assert_contains(diag.message, "was lost");
    cli_pool_lock_release(lock);
    assert_ok(cli_pool_lock_check(second, &diag));
    cli_pool_lock_release(second);
    cli_bundle_clear(&a);
    cli_bundle_clear(&b);
    cli_etcd_close(other);
    cli_etcd_close(etcd);
}
