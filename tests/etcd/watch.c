/* A watch, and each way in which one can break. */
#include "etcd/watch.h"

#include "etcd/rig.h"
#include "support/relay.h"

/* What the watch tells next, as in "snapshot a=1 b=2" or "changes a=3 -b". Failures on the way are
 * gathered in `failures`. */
static const char *failures;

static const char *next_news(cli_etcd_watch *watch)
{
    kt_time give_up = kt_now() + PATIENCE;
    cli_etcd_result result;
    cli_watch_news news = CLI_WATCH_QUIET;
    failures = "";
    while ((news = cli_etcd_watch_next(watch, give_up, &result, &diag)) == CLI_WATCH_FAILED)
        failures = test_format("%s%s\n", failures, diag.message);
    require(news != CLI_WATCH_QUIET, "no news, after: %s", failures);
    const char *text = news == CLI_WATCH_SNAPSHOT ? "snapshot" : "changes";
    for (size_t i = 0; i < result.count; i++) {
        const cli_etcd_item *item = &result.items[i];
        text = item->deleted ? test_format("%s -%s", text, item->key)
                             : test_format("%s %s=%s", text, item->key, item->value.start);
    }
    cli_etcd_result_clear(&result);
    return text;
}

static void assert_news(cli_etcd_watch *watch, const char *expected)
{
    const char *news = next_news(watch);
    ck_assert_str_eq(news, expected);
}

static void put(cli_etcd *etcd, const char *key, const char *value)
{
    assert_ok(cli_etcd_put(etcd, key, kt_span_of(value), 0, &diag));
}

TEST(a_watch_tells_of_each_change_from_a_revision_or_a_snapshot)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    put(etcd, "p/a", "1"); /* revision 2 */
    put(etcd, "p/a", "2");
    put(etcd, "q", "other");
    cli_watch_options options = {.key = "p/", .is_prefix = true};
    cli_etcd_watch *present = cli_etcd_watch_open(etcd, &options);
    options.from = 2;
    cli_etcd_watch *past = cli_etcd_watch_open(etcd, &options);
    assert_news(present, "snapshot p/a=2");
    assert_news(past, "changes p/a=1 p/a=2");
    cli_etcd_watch_close(past);

    const char *large = test_format("%*s", 200000, "comes in many pieces");
    put(etcd, "p/a", large);
    ck_assert(strcmp(next_news(present), test_format("changes p/a=%s", large)) == 0);
    assert_ok(delete_key(etcd, "p/a"));
    assert_news(present, "changes -p/a");
    cli_etcd_result result;
    ck_assert_int_eq(cli_etcd_watch_next(present, kt_now(), &result, &diag), CLI_WATCH_QUIET);
    cli_etcd_watch_close(present);

    put(etcd, "p/b", "3");
    test_etcdctl(cluster, "compact 6");
    past = cli_etcd_watch_open(etcd, &options);
    assert_news(past, "snapshot p/b=3");
    assert_contains(failures, "compacted");
    cli_etcd_watch_close(past);
    cli_etcd_close(etcd);
}

TEST(a_watch_that_is_cut_or_silently_dead_reads_its_keys_again)
{
    test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    const test_relay *relay = test_start_relay(cluster->members[0]);
    cli_etcd *direct = connect_with(cluster->flags);
    cli_etcd *relayed =
        connect_with(test_format("--etcd http://%s --etcd-timeout 2s", relay->front->address));
    cli_etcd_watch *watch = cli_etcd_watch_open(
        relayed, &(cli_watch_options){.key = "k", .check_interval = 50 * KT_MILLISECOND});
    assert_news(watch, "snapshot");
    put(direct, "k", "1");
    assert_news(watch, "changes k=1");

    test_relay_reset(relay);
    put(direct, "k", "2");
    assert_news(watch, "snapshot k=2");
    assert_contains(failures, "was cut");
    put(direct, "k", "3");
    assert_news(watch, "changes k=3");

    test_relay_blackhole(relay);
    test_relay_mend(relay);
    put(direct, "k", "4");
    assert_news(watch, "snapshot k=4");
    assert_contains(failures, "stopped sending changes");
    put(direct, "k", "5");
    assert_news(watch, "changes k=5");

    /* The stream stays dead, so only the revision shows that etcd has lost its data. */
    test_relay_blackhole(relay);
    test_kill_server(cluster->members[0]);
    test_expect(0, "rm -r etcd-0.data");
    test_etcd_restart(cluster, 0);
    put(direct, "k", "anew");
    test_relay_mend(relay);
    assert_news(watch, "snapshot k=anew");
    assert_contains(failures, "earlier revision");

    /* While the caller is busy with that snapshot, etcd is wiped and reaches the same revision. */
    test_kill_server(cluster->members[0]);
    test_expect(0, "rm -r etcd-0.data");
    test_etcd_restart(cluster, 0);
    put(direct, "k", "once more");
    assert_news(watch, "snapshot k=once more");
    cli_etcd_watch_close(watch);
    cli_etcd_close(relayed);
    cli_etcd_close(direct);
}
