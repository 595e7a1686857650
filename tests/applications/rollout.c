#include "rollout.h"

#include "live/scene.h"
#include "support/proxy.h"
#include "support/talk.h"

#include <stdio.h>
#include <unistd.h>

enum { OLD_SERVERS = 4 };

/* The ring that PHP's sessions have by default, and the two prefixes that PHP does not hash. */
#define DIRECTIVES                                                                \
    "#: dialect = libmemcached-consistent\n#: unhashed-prefix = memc.sess.key.\n" \
    "#: unhashed-prefix = shop:\n" SITE_DIRECTIVES

static void copy_files(size_t host)
{
    test_expect(0,
                "mkdir -p host-%zu && for file in ketama.conf.handoff-* ketama.conf; do "
                "if [ -e $file ]; then cp $file new && mv new host-%zu/$file || exit; fi; done",
                host, host);
}

const char *rollout_start_pool(void)
{
    test_fleet fleet = test_start_fleet(OLD_SERVERS);
    const char *text = DIRECTIVES;
    for (size_t i = 0; i < OLD_SERVERS; i++)
        text = test_format("%s%s\n", text, fleet.servers[i]->address);
    test_write("ketama.conf", text);
    for (size_t host = 0; host < HOSTS; host++)
        copy_files(host);
    return site_list(&fleet);
}

const char *rollout_pool_file(size_t host)
{
    return site_path(test_format("host-%zu/ketama.conf", host));
}

static void await_fingerprint(const test_server *proxy, const char *fingerprint)
{
    const char *line = test_format("STAT fingerprint %s\r\n", fingerprint);
    int connection = test_dial(proxy);
    for (kt_time give_up = kt_now() + 20 * KT_SECOND;; kt_sleep(10 * KT_MILLISECOND)) {
        test_send(connection, "stats pool\r\n");
        if (strstr(test_receive_through(connection, "END\r\n"), line) != NULL)
            break;
        require(kt_now() < give_up, "the proxy never loads %s:\n%.2000s", fingerprint,
                test_proxy_log(proxy));
    }
    close(connection);
}

void rollout_deploy_to(const stage *live, size_t host)
{
    const json_t *status = scene_report(0, "handoff status");
    visitors_release(live->visitors);
    copy_files(host);
    if (live->proxies[host] != NULL)
        await_fingerprint(live->proxies[host],
                          json_string_value(json_object_get(status, "fingerprint")));
    else
        site_await_reload();
    visitors_run(live->visitors);
}

static void deploy(const stage *live)
{
    for (size_t host = 0; host < HOSTS; host++)
        rollout_deploy_to(live, host);
}

/* Runs a line of docs/runbook.md under traffic. */
static void follow(const stage *live, const char *command)
{
    const char *runbook = test_read(test_format("%s/docs/runbook.md", test_source_dir)).start;
    require(strstr(runbook, test_format("\n    %s\n", command)) != NULL,
            "the runbook does not say: %s", command);
    visitors_release(live->visitors);
    test_expect(0, "%s", command);
}

void rollout_hand_off(const stage *live, const test_server *joiner)
{
    follow(live, "ketama handoff draft old.conf --force");
    follow(live, "ketama handoff draft new.conf");
    test_expect(0, "ketama server add %s -c new.conf",
                joiner->address); /* this pool has no weights */
    follow(live, "ketama sweep --also new.conf --apply");
    follow(live, "ketama handoff start new.conf");
    deploy(live);
    follow(live, "ketama handoff switch");
    deploy(live);
    follow(live, "ketama migrate --apply --no-wait");
    follow(live, "ketama handoff finish");
    deploy(live);
    follow(live, "ketama sweep --also old.conf --apply");
    follow(live, "rm new.conf .new.conf.base ketama.conf.handoff-*");
    ck_assert_uint_gt(test_stat(joiner, "curr_items"), 0);
}

void rollout_require_all_found(const stage *live)
{
    visitors_read_all(live->visitors);
    for (store which = 0; which < STORES; which++) {
        tally counts = visitors_take_tally(live->visitors, which);
        ck_assert_int_eq(counts.reads > 0, visitors_go_to(live->visitors, which));
        ck_assert_uint_eq(counts.misses + counts.stale, 0);
    }
}

void rollout_measure(const stage *live, const char *title, tally counts[STORES])
{
    visitors_run(live->visitors);
    visitors_read_all(live->visitors);
    for (store which = 0; which < STORES; which++) {
        tally seen = counts[which] = visitors_take_tally(live->visitors, which);
        if (visitors_go_to(live->visitors, which))
            printf("# %s: %s hit %.3f%% of %zu reads, with %zu misses and %zu stale values\n",
                   title, store_kinds[which].name, 100 * tally_hits(seen), seen.reads, seen.misses,
                   seen.stale);
    }
    fflush(stdout);
}

void rollout_require_no_harm(const stage *live, const tally counts[STORES])
{
    for (store which = 0; which < STORES; which++) {
        if (!visitors_go_to(live->visitors, which))
            continue;
        ck_assert_double_ge(tally_hits(counts[which]), LEAST_HITS);
        ck_assert_uint_eq(counts[which].stale, 0);
    }
    ck_assert_uint_eq(counts[PHP_SESSIONS].misses, 0);
}
