#include "rollout/sight.h"

#include "census/census.h"
#include "client/note.h"
#include "etcd/reports.h"
#include "pool/reloader.h"

static void take_times(cli_sight *sight, const kt_route_table *routes)
{
    kt_time interval = kt_reload_interval(&routes->pools[0]->pool->config);
    if (interval >= KT_NEVER)
        sight->never_reloads = true;
    else
        sight->reload = KT_MAX(sight->reload, KT_FILE_SETTLING_TIME + interval);
    for (size_t i = 0; i < routes->count; i++)
        sight->timeout = KT_MAX(sight->timeout, routes->pools[i]->settings.timeout);
}

cli_sight cli_sight_of(const cli_job *job)
{
    const kt_route_table *source = &job->source->route_table;
    const kt_route_table *target = &job->target->route_table;
    cli_sight sight = {.by_notes =
                           job->needs_handoff && kt_announces(source) && kt_announces(target)};
    take_times(&sight, source);
    take_times(&sight, target);
    return sight;
}

static bool has_agents(const cli_job *job)
{
    if (job->depot.etcd == NULL)
        return false;
    cli_agent_reports reports;
    ketama_diag diag;
    /* A failure will hold up the first wait, and be named there. */
    bool none =
        cli_agent_reports_read(job->depot.etcd, &reports, &diag) == KETAMA_OK && reports.count == 0;
    cli_agent_reports_clear(&reports);
    if (none)
        cli_warn("no agent reports to etcd for the pool %s, so the steps may reach no host. Check "
                 "the name given to --pool, and that `ketama agent` runs on each host",
                 cli_etcd_pool(job->depot.etcd));
    return !none;
}

/* The pool may be idle, or this may not be the file that its clients have. */
static void remark_on_silence(const cli_job *job)
{
    cli_clients clients = cli_take_census(job->present, NULL);
    if (clients.count == 0 && clients.gap == NULL)
        cli_note("no client is active right now. If an idle host fails to get a step, the rollout "
                 "will not notice");
    cli_clients_clear(&clients);
}

cli_exit cli_judge_sight(const cli_job *job)
{
    cli_sight sight = cli_sight_of(job);
    if (sight.never_reloads && job->needs_handoff && !sight.by_notes && job->deploy == NULL)
        return cli_fail(CLI_NEGATIVE,
                        "cannot roll out safely: with reload-interval = off, clients do not load a "
                        "step by themselves, and without `announce` the rollout cannot see whether "
                        "they have. First turn on one of the two, in a rollout of its own. Or give "
                        "a --deploy command that makes the clients reload");
    if (sight.never_reloads)
        cli_warn("reload-interval is off, so you must make every client reload at each step, "
                 "including idle clients");
    if (has_agents(job) || !job->needs_handoff)
        return CLI_DONE;
    if (sight.by_notes)
        remark_on_silence(job);
    else
        cli_warn("cannot see which file the clients have loaded. The rollout will wait %.3g "
                 "seconds after each step, and will not notice a host that is stuck. To be safe, "
                 "first roll out `#: announce = yes`, or use agents and --etcd",
                 (double)(sight.reload + sight.timeout) / KT_SECOND);
    return CLI_DONE;
}
