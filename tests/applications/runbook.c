/* A fifth server joins under the traffic of a Django and a PHP site, on two hosts. Each host has a
 * proxy with its own copy of the pool files, and gets every step a stint before the other. */
#include "visitors.h"

#include "live/scene.h"
#include "support/proxy.h"
#include "support/talk.h"

#include <stdio.h>
#include <unistd.h>

enum { OLD_SERVERS = 4 };

#define LEAST_HITS 0.999

/* The ring that PHP's sessions have by default, and the two prefixes that PHP does not hash. */
#define DIRECTIVES                                                                \
    "#: dialect = libmemcached-consistent\n#: unhashed-prefix = memc.sess.key.\n" \
    "#: unhashed-prefix = shop:\n#: timeout = 20s\n#: reload-interval = 50ms\n"

typedef struct stage {
    test_server *proxies[HOSTS];
    visitors *visitors;
} stage;

static void copy_files(size_t host)
{
    test_expect(0,
                "mkdir -p host-%zu && for file in ketama.conf.handoff-* ketama.conf; do "
                "if [ -e $file ]; then cp $file new && mv new host-%zu/$file || exit; fi; done",
                host, host);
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

/* One proxy loads ./ketama.conf under traffic, which then goes on for a stint. */
static void deploy_to(const stage *live, size_t host)
{
    const json_t *status = scene_report(0, "handoff status");
    visitors_release(live->visitors);
    copy_files(host);
    await_fingerprint(live->proxies[host],
                      json_string_value(json_object_get(status, "fingerprint")));
    visitors_run(live->visitors);
}

static void deploy(const stage *live)
{
    for (size_t host = 0; host < HOSTS; host++)
        deploy_to(live, host);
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

static void hand_off(const stage *live, const test_server *joiner)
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

/* The proxies differ for three stints, as they do in a handoff. */
static void switch_plainly(const stage *live, const test_server *joiner)
{
    test_expect(0, "ketama server add %s", joiner->address);
    deploy_to(live, 0);
    visitors_run(live->visitors);
    visitors_run(live->visitors);
    deploy_to(live, 1);
}

/* PHP has stored its cache and its sessions on the servers directly, before there was a proxy. */
static stage set_stage(void)
{
    test_fleet fleet = test_start_fleet(OLD_SERVERS);
    const char *text = DIRECTIVES;
    const char *list = "";
    for (size_t i = 0; i < OLD_SERVERS; i++) {
        text = test_format("%s%s\n", text, fleet.servers[i]->address);
        list = test_format("%s%s%s", list, i > 0 ? "," : "", fleet.servers[i]->address);
    }
    test_write("ketama.conf", text);

    stage live = {0};
    test_server *sites[HOSTS][STORES];
    for (size_t host = 0; host < HOSTS; host++) {
        copy_files(host);
        live.proxies[host] = test_start_proxy(test_format("host-%zu/ketama.conf", host), "");
        const char *proxy = live.proxies[host]->address;
        sites[host][DJANGO_CACHE] = site_start_django(proxy);
        sites[host][PHP_CACHE] = sites[host][PHP_SESSIONS] = site_start_php(proxy);
    }
    test_server *direct = site_start_php(list);
    live.visitors =
        visitors_start((test_server *[STORES]){sites[0][DJANGO_CACHE], direct, direct}, sites);
    test_kill_server(direct);
    return live;
}

static void require_all_found(const stage *live)
{
    visitors_read_all(live->visitors);
    for (store which = 0; which < STORES; which++) {
        tally counts = visitors_take_tally(live->visitors, which);
        ck_assert_uint_gt(counts.reads, 0);
        ck_assert_uint_eq(counts.misses + counts.stale, 0);
    }
}

static double hit_rate(tally counts)
{
    return 1 - (double)counts.misses / (double)counts.reads;
}

typedef struct outcome {
    double django_hits;
    double php_hits;
    size_t stale;
    size_t lost_sessions;
} outcome;

/* Ends with a read of every name, so that none can be lost unseen. */
static outcome measure(const stage *live, const char *name)
{
    visitors_run(live->visitors);
    visitors_read_all(live->visitors);
    tally django = visitors_take_tally(live->visitors, DJANGO_CACHE);
    tally php = visitors_take_tally(live->visitors, PHP_CACHE);
    tally sessions = visitors_take_tally(live->visitors, PHP_SESSIONS);
    outcome seen = {.django_hits = hit_rate(django),
                    .php_hits = hit_rate(php),
                    .stale = django.stale + php.stale + sessions.stale,
                    .lost_sessions = sessions.misses};
    printf("# %s behind two proxies: Django hit %.3f%% of %zu reads and PHP %.3f%% of %zu; "
           "%zu stale values; %zu sessions lost in %zu visits\n",
           name, 100 * seen.django_hits, django.reads, 100 * seen.php_hits, php.reads, seen.stale,
           seen.lost_sessions, sessions.reads);
    fflush(stdout);
    return seen;
}

TEST(the_runbook_keeps_hits_and_sessions_where_a_plain_switch_does_not)
{
    stage live = set_stage();
    require_all_found(&live);

    hand_off(&live, test_start_server(""));
    outcome seen = measure(&live, "the runbook");
    ck_assert_double_ge(seen.django_hits, LEAST_HITS);
    ck_assert_double_ge(seen.php_hits, LEAST_HITS);
    ck_assert_uint_eq(seen.stale, 0);
    ck_assert_uint_eq(seen.lost_sessions, 0);

    /* This shows that each of those checks can fail. */
    switch_plainly(&live, test_start_server(""));
    seen = measure(&live, "a plain switch");
    ck_assert_double_lt(seen.django_hits, LEAST_HITS);
    ck_assert_double_lt(seen.php_hits, LEAST_HITS);
    ck_assert_uint_gt(seen.stale, 0);
    ck_assert_uint_gt(seen.lost_sessions, 0);
    visitors_stop(live.visitors);
}
