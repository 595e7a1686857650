/* A fifth server joins under the traffic of every site on the stand-in. On one host the sites name
 * the pool file. On the other they run with --all, and go on listing the four old servers. */
#include "rollout.h"

/* PHP has stored its cache and its sessions with the stock library, before there was a stand-in. */
static stage set_stage(void)
{
    const char *list = rollout_start_pool();
    test_server *sites[HOSTS][STORES];
    for (size_t host = 0; host < HOSTS; host++)
        site_start_all(sites[host],
                       site_on_stand_in(host % SITE_WAYS, rollout_pool_file(host), list), true);
    test_server *writers[STORES];
    memcpy(writers, sites[0], sizeof writers);
    writers[PHP_CACHE] = writers[PHP_SESSIONS] = site_start(SITE_PHP, (site_setup){"", list});
    stage live = {.visitors = visitors_start(writers, sites)};
    test_kill_server(writers[PHP_CACHE]);
    return live;
}

TEST(the_runbook_keeps_hits_and_sessions_on_the_stand_in)
{
    stage live = set_stage();
    rollout_require_all_found(&live);

    tally seen[STORES];
    rollout_hand_off(&live, test_start_server(""));
    rollout_measure(&live, "the runbook on the stand-in", seen);
    rollout_require_no_harm(&live, seen);
    visitors_stop(live.visitors);
}
