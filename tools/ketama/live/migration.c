#include "live/migration.h"

#include "live/floors.h"
#include "live/progress.h"
#include "policy/handoff.h"

/* For a client that had just seen its key at the old owner, and for the server's coarse clock. */
#define PLACEHOLDER_MARGIN (500 * KT_MILLISECOND)

typedef struct pass {
    cli_migration *migration;
    cli_mover *mover;
    cli_site *site;
    cli_progress progress;
} pass;

void cli_migration_open(cli_migration *migration, const cli_call *call, cli_view from, cli_view to)
{
    *migration = (cli_migration){.roster.views = {[CLI_FROM] = from, [CLI_TO] = to},
                                 .roster.skipped = cli_value(call, "skip")};
    cli_roster_gather(&migration->roster);
}

void cli_migration_close(cli_migration *migration)
{
    cli_roster_clear(&migration->roster);
}

/* What becomes of one item. */
typedef struct course {
    cli_finding found;
    bool unsendable;
    bool too_large;
    const kt_target *source;
    const kt_target *destination; /* NULL if it is only deleted */
    cli_site *taker;              /* the same server */
    kt_span new_name;
    char room[KT_KEY_LIMIT];
} course;

static void choose_destination(const cli_roster *roster, const cli_site *site, const cli_item *item,
                               const cli_claim *old, course *route_table)
{
    cli_view to = roster->views[CLI_TO];
    const kt_pool_config *pool_config = cli_view_pool_config(to, old->key);
    route_table->unsendable = kt_stored_key_fault(pool_config, old->key) != NULL;
    if (route_table->unsendable)
        return;
    kt_replica_set new = kt_topology_replica_set(
        to.topology, pool_config, kt_stored_key_of(pool_config, old->key, route_table->room));
    route_table->source = old->post->target;
    route_table->new_name = new.key;
    if (!cli_is_distrusted(site, item, old))
        route_table->destination = kt_replica_set_successor(&old->place, &new, route_table->source);
    if (route_table->destination != NULL) {
        route_table->taker = cli_roster_site_of(roster, route_table->destination);
        uint64_t limit = route_table->taker->limits.item_size;
        route_table->too_large =
            limit != 0 && item->size + new.key.length > limit + item->name.length;
    }
    route_table->found.taken = !route_table->too_large;
}

static void plot(const cli_migration *migration, const cli_site *site, const cli_item *item,
                 course *route_table)
{
    const cli_roster *roster = &migration->roster;
    cli_claim claims[CLI_VIEW_LIMIT];
    cli_roster_judge(roster, site, item->name, claims);
    const cli_claim *old = &claims[CLI_FROM];
    const cli_claim *new = &claims[CLI_TO];
    *route_table = (course){.found.namespace_length = cli_namespace_length(claims, item->name)};
    route_table->found.misplaced = old->tenure == CLI_STRAY && new->tenure <= CLI_STRAY;
    if (old->tenure == CLI_HOME || route_table->found.misplaced)
        route_table->found.evidence = *old;
    else if (new->tenure == CLI_HOME)
        route_table->found.evidence = *new;
    /* A copy that the old placement did not keep right may be stale, and must not travel. */
    if (old->tenure == CLI_HOME && (new->tenure != CLI_HOME || new->key.length != old->key.length))
        choose_destination(roster, site, item, old, route_table);
    /* Outside a handoff, whoever uses the key does not follow it. */
    if (route_table->found.taken && !migration->before_handoff &&
        !kt_route_key(&roster->views[CLI_TO].topology->route_table, old->key).moves_keys)
        route_table->found.misplaced = route_table->found.explained = true;
}

static void tally(cli_migration *migration, const cli_item *item, const course *route_table)
{
    migration->found += route_table->found.taken;
    migration->unsendable += route_table->unsendable;
    migration->too_large += route_table->too_large;
    if (route_table->taker != NULL && migration->passes == 0) {
        route_table->taker->too_large += route_table->too_large;
        route_table->taker->bytes_to_take += item->size;
    }
}

static cli_finding examine(void *context, const cli_site *site, const cli_item *item)
{
    const cli_migration *migration = context;
    course route_table;
    plot(migration, site, item, &route_table);
    return route_table.found;
}

static cli_finding count(void *context, const cli_site *site, const cli_item *item)
{
    cli_migration *migration = context;
    course route_table;
    plot(migration, site, item, &route_table);
    tally(migration, item, &route_table);
    return route_table.found;
}

void cli_migration_audit(cli_migration *migration, cli_audit *audit)
{
    *audit = (cli_audit){.roster = &migration->roster,
                         .views = CLI_VIEW_BIT(CLI_FROM),
                         .idle_limit = audit->idle_limit,
                         .examine = examine,
                         .count = count,
                         .context = migration};
    cli_roster_read_floors(&migration->roster, CLI_VIEW_BIT(CLI_FROM));
    cli_audit_run(audit);
}

/* A list can understate an item's size, as it does for one in extstore. */
static cli_care care_between(const cli_site *giver, const cli_site *taker)
{
    if (cli_may_be_full(taker))
        return CLI_ONE_AT_A_TIME;
    return taker->limits.item_size < giver->limits.item_size ? CLI_WITH_TRIAL : CLI_AT_ONCE;
}

static bool visit(void *context, const cli_item *item)
{
    pass *job = context;
    course route_table;
    plot(job->migration, job->site, item, &route_table);
    tally(job->migration, item, &route_table);
    cli_progress_step(&job->progress);
    if (job->mover == NULL)
        return true;
    if (!route_table.found.taken)
        cli_mover_pass_over(job->mover);
    else if (route_table.destination == NULL)
        cli_mover_delete(job->mover, item, route_table.source);
    else
        cli_mover_move(job->mover, item, route_table.source, route_table.destination,
                       route_table.new_name, care_between(job->site, route_table.taker));
    return !cli_mover_failed(job->mover);
}

void cli_migration_pass(cli_migration *migration, cli_mover *mover)
{
    cli_roster *roster = &migration->roster;
    migration->found = migration->unsendable = migration->too_large = 0;
    migration->passes++;
    cli_roster_poll(roster, CLI_VIEW_BIT(CLI_FROM));
    cli_roster_read_floors(roster, CLI_VIEW_BIT(CLI_FROM));
    pass job = {migration, mover, roster->sites,
                cli_progress_begin(mover != NULL && migration->passes == 1 ? "moving" : "checking",
                                   cli_roster_items(roster, CLI_VIEW_BIT(CLI_FROM)))};
    for (; job.site < roster->sites + roster->count; job.site++) {
        if ((job.site->views & CLI_VIEW_BIT(CLI_FROM)) != 0)
            cli_dump_scan(job.site, visit, &job);
        if (mover != NULL)
            cli_mover_drain(mover);
        cli_progress_erase(&job.progress);
        if (mover != NULL && cli_mover_failed(mover))
            return;
    }
}

void cli_outwait_placeholders(void)
{
    kt_time wait = KT_PLACEHOLDER_TTL * KT_SECOND + PLACEHOLDER_MARGIN;
    cli_note("waiting %.1f seconds for the last placeholder to expire", (double)wait / KT_SECOND);
    kt_sleep(wait);
}
