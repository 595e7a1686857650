#include "live/migration.h"

#include "live/floors.h"
#include "live/progress.h"
#include "policy/handoff.h"

/* For a client that had just seen its key at the old owner, and for the server's coarse clock. */
#define PLACEHOLDER_MARGIN (500 * KT_MILLISECOND)

#define PERMIT_TERM KT_SECOND

typedef struct pass {
    cli_migration *migration;
    cli_mover *mover;
    cli_server *server;
    cli_progress progress;
    kt_time permit_ends;
} pass;

void cli_migration_open(cli_migration *migration, const cli_live_options *options, cli_view from,
                        cli_view to)
{
    *migration = (cli_migration){.inventory.views = {[CLI_FROM] = from, [CLI_TO] = to},
                                 .inventory.options = *options};
    cli_inventory_gather(&migration->inventory);
}

void cli_migration_close(cli_migration *migration)
{
    cli_inventory_clear(&migration->inventory);
}

/* What becomes of one item. */
typedef struct decision {
    cli_assessment found;
    bool unsendable;
    bool too_large;
    const kt_target *source;
    const kt_target *destination; /* NULL if it is only deleted */
    cli_server *taker;            /* the same server */
    kt_span new_name;
    char room[KT_KEY_LIMIT];
} decision;

static void choose_destination(const cli_inventory *inventory, const cli_server *server,
                               const kt_dump_item *item, const cli_placement *old, decision *choice)
{
    cli_view to = inventory->views[CLI_TO];
    const kt_pool_config *config = cli_view_pool(to, old->key);
    choice->unsendable =
        !kt_key_is_sendable(item->name) || kt_binary_key_fault(config, old->key) != NULL;
    if (choice->unsendable)
        return;
    kt_replica_set new = kt_topology_replica_set(to.topology, config,
                                                 kt_stored_key_of(config, old->key, choice->room));
    choice->source = old->membership->target;
    choice->new_name = new.key;
    if (!cli_is_distrusted(server, item, old))
        choice->destination = kt_replica_set_successor(&old->replica_set, &new, choice->source);
    if (choice->destination != NULL &&
        cli_is_listed(choice->destination->server->address, inventory->options.given_up))
        choice->destination = NULL;
    if (choice->destination != NULL) {
        choice->taker = cli_inventory_server_of(inventory, choice->destination);
        uint64_t limit = choice->taker->limits.item_size;
        choice->too_large = limit != 0 && item->size + new.key.length > limit + item->name.length;
    }
    choice->found.taken = !choice->too_large;
}

static void decide(const cli_migration *migration, const cli_server *server,
                   const kt_dump_item *item, decision *choice)
{
    const cli_inventory *inventory = &migration->inventory;
    cli_placement placements[CLI_VIEW_LIMIT];
    cli_inventory_classify(inventory, server, item->name, placements);
    const cli_placement *old = &placements[CLI_FROM];
    const cli_placement *new = &placements[CLI_TO];
    *choice = (decision){.found.namespace_length = cli_namespace_length(placements, item->name)};
    choice->found.misplaced = old->role == CLI_STRAY && new->role <= CLI_STRAY;
    if (old->role == CLI_REPLICA || choice->found.misplaced)
        choice->found.evidence = *old;
    else if (new->role == CLI_REPLICA)
        choice->found.evidence = *new;
    /* A copy that the old placement did not keep right may be stale, and must not travel. */
    if (old->role == CLI_REPLICA &&
        (new->role != CLI_REPLICA || new->key.length != old->key.length))
        choose_destination(inventory, server, item, old, choice);
    /* Outside a handoff, whoever uses the key does not follow it. */
    if (choice->found.taken && !migration->before_handoff &&
        !kt_route_key(&inventory->views[CLI_TO].topology->route_table, old->key).moves_keys)
        choice->found.misplaced = choice->found.explained = true;
}

static void tally(cli_migration *migration, const kt_dump_item *item, const decision *choice)
{
    migration->found += choice->found.taken;
    migration->unsendable += choice->unsendable;
    migration->too_large += choice->too_large;
    if (choice->taker != NULL && migration->passes == 0) {
        choice->taker->too_large += choice->too_large;
        choice->taker->bytes_to_take += item->size;
    }
}

static cli_assessment examine(void *context, const cli_server *server, const kt_dump_item *item)
{
    const cli_migration *migration = context;
    decision choice;
    decide(migration, server, item, &choice);
    return choice.found;
}

static cli_assessment count(void *context, const cli_server *server, const kt_dump_item *item)
{
    cli_migration *migration = context;
    decision choice;
    decide(migration, server, item, &choice);
    tally(migration, item, &choice);
    return choice.found;
}

void cli_migration_audit(cli_migration *migration, cli_audit *audit)
{
    *audit = (cli_audit){.inventory = &migration->inventory,
                         .views = CLI_VIEW_BIT(CLI_FROM),
                         .examine = examine,
                         .count = count,
                         .context = migration};
    cli_inventory_read_floors(&migration->inventory, CLI_VIEW_BIT(CLI_FROM));
    cli_audit_run(audit);
}

/* A list can understate an item's size, as it does for one in extstore. */
static cli_care care_between(const cli_server *giver, const cli_server *taker)
{
    if (cli_may_be_full(taker))
        return CLI_ONE_AT_A_TIME;
    return taker->limits.item_size < giver->limits.item_size ? CLI_WITH_TRIAL : CLI_AT_ONCE;
}

static bool is_permitted(pass *job)
{
    cli_migration *migration = job->migration;
    if (migration->permit.ask != NULL && kt_now_roughly() >= job->permit_ends) {
        cli_mover_drain(job->mover);
        migration->refusal = migration->permit.ask(migration->permit.context);
        job->permit_ends = kt_now_roughly() + PERMIT_TERM;
    }
    return migration->refusal == CLI_DONE;
}

static bool visit(void *context, const kt_dump_item *item)
{
    pass *job = context;
    decision choice;
    decide(job->migration, job->server, item, &choice);
    tally(job->migration, item, &choice);
    cli_progress_step(&job->progress);
    if (job->mover == NULL)
        return true;
    if (!is_permitted(job))
        return false;
    if (!choice.found.taken)
        cli_mover_skip(job->mover);
    else if (choice.destination == NULL)
        cli_mover_delete(job->mover, item, choice.source);
    else
        cli_mover_move(job->mover, item, choice.source, choice.destination, choice.new_name,
                       care_between(job->server, choice.taker));
    return !cli_mover_failed(job->mover);
}

void cli_migration_pass(cli_migration *migration, cli_mover *mover)
{
    cli_inventory *inventory = &migration->inventory;
    migration->found = migration->unsendable = migration->too_large = 0;
    migration->passes++;
    cli_inventory_poll(inventory, CLI_VIEW_BIT(CLI_FROM));
    cli_inventory_read_floors(inventory, CLI_VIEW_BIT(CLI_FROM));
    pass job = {migration, mover, inventory->servers,
                .progress = cli_progress_begin(
                    &inventory->options,
                    mover != NULL && migration->passes == 1 ? "moving" : "checking",
                    cli_inventory_items(inventory, CLI_VIEW_BIT(CLI_FROM)))};
    for (; job.server < inventory->servers + inventory->count; job.server++) {
        if ((job.server->views & CLI_VIEW_BIT(CLI_FROM)) != 0)
            cli_dump_scan(job.server, visit, &job);
        if (mover != NULL)
            cli_mover_drain(mover);
        cli_progress_erase(&job.progress);
        if (mover != NULL && (cli_mover_failed(mover) || migration->refusal != CLI_DONE))
            return;
    }
}

void cli_wait_out_placeholders(void)
{
    kt_time wait = KT_PLACEHOLDER_TTL * KT_SECOND + PLACEHOLDER_MARGIN;
    cli_note("waiting %.1f seconds, until the last temporary placeholder item has expired",
             (double)wait / KT_SECOND);
    kt_sleep(wait);
}
