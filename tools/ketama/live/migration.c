#include "live/migration.h"

#include "client/handoff.h"
#include "live/floors.h"
#include "live/progress.h"

/* For a client that had just seen its key at the old owner, and for the server's coarse clock. */
#define PLACEHOLDER_MARGIN (500 * KT_MILLISECOND)

typedef struct pass {
    cli_migration *migration;
    cli_mover *mover;
    cli_site *site;
    cli_progress progress;
} pass;

void cli_migration_open(cli_migration *migration, cli_view from, cli_view to)
{
    *migration = (cli_migration){.roster.views = {[CLI_FROM] = from, [CLI_TO] = to}};
    cli_roster_gather(&migration->roster);
}

void cli_migration_close(cli_migration *migration)
{
    cli_roster_clear(&migration->roster);
}

/* Returns false if the item stays where it is. */
static bool send_on(pass *job, const cli_item *item)
{
    cli_migration *migration = job->migration;
    cli_claim claims[CLI_VIEW_LIMIT];
    cli_roster_judge(&migration->roster, job->site, item->name, claims);
    const cli_claim *old = &claims[CLI_FROM];
    /* A copy that the old placement did not keep right may be stale, and must not travel. */
    if (old->tenure != CLI_HOME ||
        (claims[CLI_TO].tenure == CLI_HOME && claims[CLI_TO].key.length == old->key.length))
        return false;

    cli_view to = migration->roster.views[CLI_TO];
    const kt_realm *realm = cli_view_realm(to, old->key);
    if (kt_realm_key_fault(realm, old->key) != NULL) {
        migration->unsendable++;
        return false;
    }
    migration->found++;
    if (migration->passes == 1) {
        job->site->keys++;
        job->site->bytes += item->size;
    }
    if (job->mover != NULL) {
        char room[KT_KEY_LIMIT];
        kt_place new = kt_place_of(to.fleet, realm, kt_realm_key(realm, old->key, room));
        const kt_target *source = old->post->target;
        const kt_target *successor = kt_place_successor(&old->place, &new, source);
        if (successor != NULL && !cli_is_distrusted(job->site, item, old))
            cli_mover_move(job->mover, item, source, successor, new.key);
        else
            cli_mover_delete(job->mover, item, source);
    }
    return true;
}

static bool visit(void *context, const cli_item *item)
{
    pass *job = context;
    job->site->scanned += job->migration->passes == 1;
    cli_progress_step(&job->progress);
    if (!send_on(job, item) && job->mover != NULL)
        cli_mover_pass_over(job->mover);
    return job->mover == NULL || !cli_mover_failed(job->mover);
}

void cli_migration_pass(cli_migration *migration, cli_mover *mover)
{
    cli_roster *roster = &migration->roster;
    migration->found = migration->unsendable = 0;
    migration->passes++;
    cli_roster_poll(roster, CLI_VIEW_BIT(CLI_FROM));
    cli_roster_read_floors(roster, CLI_FROM);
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
