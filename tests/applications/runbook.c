/* A fifth server joins under the traffic of a Django and a PHP site, on two hosts with a proxy
 * each. */
#include "rollout.h"

#include "support/proxy.h"

/* The proxies differ for three stints, as they do in a handoff. */
static void switch_plainly(const stage *live, const test_server *joiner)
{
    test_expect(0, "ketama server add %s", joiner->address);
    rollout_deploy_to(live, 0);
    visitors_run(live->visitors);
    visitors_run(live->visitors);
    rollout_deploy_to(live, 1);
}

/* PHP has stored its cache and its sessions on the servers directly, before there was a proxy. */
static stage set_stage(void)
{
    const char *list = rollout_start_pool();
    stage live = {0};
    test_server *sites[HOSTS][STORES] = {0};
    for (size_t host = 0; host < HOSTS; host++) {
        live.proxies[host] = test_start_proxy(rollout_pool_file(host), "");
        site_setup setup = {"", live.proxies[host]->address};
        sites[host][DJANGO_CACHE] = site_start(SITE_DJANGO_PYMEMCACHE, setup);
        sites[host][PHP_CACHE] = sites[host][PHP_SESSIONS] = site_start(SITE_PHP, setup);
    }
    test_server *direct = site_start(SITE_PHP, (site_setup){"", list});
    live.visitors =
        visitors_start((test_server *[STORES]){sites[0][DJANGO_CACHE], direct, direct}, sites);
    test_kill_server(direct);
    return live;
}

TEST(the_runbook_keeps_hits_and_sessions_where_a_plain_switch_does_not)
{
    stage live = set_stage();
    rollout_require_all_found(&live);

    tally seen[STORES];
    rollout_hand_off(&live, test_start_server(""));
    rollout_measure(&live, "the runbook behind two proxies", seen);
    rollout_require_no_harm(&live, seen);

    /* This shows that each of those checks can fail. */
    switch_plainly(&live, test_start_server(""));
    rollout_measure(&live, "a plain switch behind two proxies", seen);
    ck_assert_double_lt(tally_hits(seen[DJANGO_CACHE]), LEAST_HITS);
    ck_assert_double_lt(tally_hits(seen[PHP_CACHE]), LEAST_HITS);
    ck_assert_uint_gt(seen[DJANGO_CACHE].stale + seen[PHP_CACHE].stale + seen[PHP_SESSIONS].stale,
                      0);
    ck_assert_uint_gt(seen[PHP_SESSIONS].misses, 0);
    visitors_stop(live.visitors);
}
