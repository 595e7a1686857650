#include "route/route_pairs.h"

#include "base/diag.h"
#include "pool/diff.h"

_Static_assert((int)KT_KEY_LIMIT <= KT_SAMPLE_START_LIMIT, "a sampled key holds a route's prefix");

/* NOLINTNEXTLINE(misc-no-recursion): as deep as cells nest */
void kt_visit_route_pairs(const kt_pool_config *before, const kt_pool_config *after, kt_span prefix,
                          kt_pair_visitor *visit, void *context)
{
    kt_route_pair pair = {prefix, kt_route_prefix(before, prefix), kt_route_prefix(after, prefix)};
    if (!visit(context, &pair))
        return;
    for (size_t i = 0; i < pair.before.own->cell_count; i++) {
        const kt_pool_config *old = pair.before.own->cells[i];
        const kt_pool_config *now = kt_find_cell(pair.after.own, old->cell->name);
        if (now != NULL)
            kt_visit_route_pairs(old, now, prefix, visit, context);
    }
}

/* Among the first `count` pools of the table. */
static bool has_prefix(const kt_route_table *table, size_t count, kt_span prefix)
{
    for (size_t i = 0; i < count; i++) {
        if (!table->pools[i]->is_other_side &&
            kt_span_equal(kt_pool_prefix(table->pools[i]), prefix))
            return true;
    }
    return false;
}

void kt_visit_table_pairs(const kt_route_table *before, const kt_route_table *after,
                          kt_pair_visitor *visit, void *context)
{
    const kt_route_table *tables[] = {before, after};
    for (size_t side = 0; side < KT_COUNT(tables); side++) {
        for (size_t i = 0; i < tables[side]->count; i++) {
            const kt_pool_config *pool_config = tables[side]->pools[i];
            kt_span prefix = kt_pool_prefix(pool_config);
            if (!pool_config->is_other_side && !has_prefix(tables[side], i, prefix) &&
                (side == 0 || !has_prefix(before, before->count, prefix)))
                kt_visit_route_pairs(before->pools[0], after->pools[0], prefix, visit, context);
        }
    }
}

/* Tenants that change cell. */

typedef struct tally {
    const kt_route_pair *pair;
    ketama_change change;
    ketama_status status;
    bool untouched_before[KT_POOL_LIMIT]; /* by a cell's place in its file */
    bool untouched_after[KT_POOL_LIMIT];
} tally;

static bool share_a_server(tally *sum, const ketama_pool *a, const ketama_pool *b)
{
    kt_name_table addresses;
    if (!kt_pool_address_table(&addresses, a)) {
        sum->status = KETAMA_NO_MEMORY;
        return false;
    }
    bool found = false;
    for (uint32_t i = 0; i < ketama_pool_count(b) && !found; i++)
        found = kt_name_table_find(&addresses, ketama_pool_address(b, i)) != KT_NO_SERVER;
    kt_name_table_clear(&addresses);
    return found;
}

/* Of the keys that go from one list of servers to another, those that do not stay where they are.
 */
static double share_that_leaves(tally *sum, const kt_pool_config *from, const kt_pool_config *to)
{
    if (!kt_span_equal(from->settings.key_namespace, to->settings.key_namespace) ||
        !share_a_server(sum, from->pool, to->pool))
        return 1;
    if (ketama_pool_fingerprint(from->pool) == ketama_pool_fingerprint(to->pool))
        return 0;
    ketama_change change = {0};
    if (kt_pool_diff_within(from->pool, to->pool, sum->pair->prefix, &change, NULL) != KETAMA_OK)
        sum->status = KETAMA_NO_MEMORY;
    sum->change.sampled |= change.sampled;
    return KT_MIN(change.moved + change.readdressed, 1);
}

/* `share` of the keys go from one file to the other, where a cell on one side says nothing of the
 * cell on the other. */
/* NOLINTNEXTLINE(misc-no-recursion): as deep as cells nest */
static void add_crossing(tally *sum, const kt_pool_config *from, const kt_pool_config *to,
                         double share)
{
    from = kt_route_prefix(from, sum->pair->prefix).own;
    to = kt_route_prefix(to, sum->pair->prefix).own;
    if (kt_has_cells(from)) {
        for (size_t i = 0; i < from->cell_count; i++)
            add_crossing(sum, from->cells[i], to, share * kt_tenant_share(from->cells[i]));
    } else if (kt_has_cells(to)) {
        for (size_t i = 0; i < to->cell_count; i++)
            add_crossing(sum, from, to->cells[i], share * kt_tenant_share(to->cells[i]));
    } else if (share > 0) {
        sum->change.moved += share * share_that_leaves(sum, from, to);
    }
}

static bool have_same_servers(const kt_pool_config *a, const kt_pool_config *b)
{
    return !kt_has_cells(a) && a->pool->fingerprint == b->pool->fingerprint &&
           kt_span_equal(a->settings.key_namespace, b->settings.key_namespace);
}

/* True if the other file lists it with the same weight, even under a new name. */
static bool is_untouched(const kt_pool_config *cell, const kt_pool_config *other)
{
    const kt_pool_config *counterpart = kt_find_cell(other, cell->cell->name);
    for (size_t i = 0; i < other->cell_count && counterpart == NULL; i++) {
        if (have_same_servers(cell, other->cells[i]) &&
            kt_find_cell(cell->referrer, other->cells[i]->cell->name) == NULL)
            counterpart = other->cells[i];
    }
    return counterpart != NULL && counterpart->cell->weight == cell->cell->weight;
}

static void add_run(void *context, const kt_run *run)
{
    tally *sum = context;
    const kt_pool_config *from = sum->pair->before.own->cells[run->from];
    const kt_pool_config *to = sum->pair->after.own->cells[run->to];
    if (strcmp(from->cell->name, to->cell->name) == 0)
        return;
    double moved_so_far = sum->change.moved;
    add_crossing(sum, from, to, run->share);
    if (sum->untouched_before[run->from] && sum->untouched_after[run->to])
        sum->change.needless += sum->change.moved - moved_so_far;
}

/* Under another tag a key has another tenant, whose cell owes nothing to the old one's. */
static void deal_afresh(tally *sum, const kt_pool_config *before, const kt_pool_config *after)
{
    for (uint32_t from = 0; from < before->cell_count; from++) {
        for (uint32_t to = 0; to < after->cell_count; to++) {
            double share = kt_tenant_share(before->cells[from]) * kt_tenant_share(after->cells[to]);
            add_run(sum, &(kt_run){.from = from, .to = to, .share = share});
        }
    }
}

static void add_runs(tally *sum, const kt_pool_config *before, const kt_pool_config *after)
{
    for (size_t i = 0; i < before->cell_count; i++)
        sum->untouched_before[i] = is_untouched(before->cells[i], after);
    for (size_t i = 0; i < after->cell_count; i++)
        sum->untouched_after[i] = is_untouched(after->cells[i], before);
    const ketama_pool *old = before->pool;
    const ketama_pool *now = after->pool;
    if (strcmp(old->layout.tag, now->layout.tag) != 0)
        deal_afresh(sum, before, after);
    else if (!old->algorithm->overlay(old->state, now->state, add_run, sum))
        sum->status = KETAMA_NO_MEMORY;
}

static double growth_of_cells(const kt_pool_config *before, const kt_pool_config *after)
{
    double growth = 0;
    for (size_t i = 0; i < after->cell_count; i++) {
        const kt_pool_config *old = kt_find_cell(before, after->cells[i]->cell->name);
        growth +=
            KT_MAX(kt_tenant_share(after->cells[i]) - (old != NULL ? kt_tenant_share(old) : 0), 0);
    }
    return growth;
}

ketama_status kt_compare_cells(const kt_route_pair *pair, ketama_change *change, ketama_diag *diag)
{
    const kt_pool_config *before = pair->before.own;
    const kt_pool_config *after = pair->after.own;
    tally sum = {pair, .change.changed = before->pool->fingerprint != after->pool->fingerprint};
    bool both_have_cells = kt_has_cells(before) && kt_has_cells(after);
    if (!both_have_cells)
        add_crossing(&sum, before, after, 1);
    else if (sum.change.changed)
        add_runs(&sum, before, after);
    sum.change.needless = KT_MIN(sum.change.needless, sum.change.moved);
    sum.change.ideal = KT_MIN(both_have_cells ? growth_of_cells(before, after) : 1,
                              sum.change.moved - sum.change.needless);
    *change = sum.change;
    return sum.status == KETAMA_OK ? KETAMA_OK : kt_fail_memory(diag);
}

/* Whole tables. */

typedef struct search {
    ketama_change *largest;
    bool has_any;
    ketama_status status;
    ketama_diag *diag;
} search;

static bool keep_largest(void *context, const kt_route_pair *pair)
{
    search *job = context;
    const ketama_pool *old = pair->before.own->pool;
    const ketama_pool *now = pair->after.own->pool;
    if (job->status != KETAMA_OK)
        return false;
    if (job->has_any && (old->fingerprint == now->fingerprint || !kt_pair_is_distinct(pair)))
        return true;
    ketama_change change;
    job->status = kt_pair_has_cells(pair)
                      ? kt_compare_cells(pair, &change, job->diag)
                      : kt_pool_diff_within(old, now, pair->prefix, &change, job->diag);
    if (job->status != KETAMA_OK)
        return false;
    if (!job->has_any ||
        change.moved + change.readdressed > job->largest->moved + job->largest->readdressed)
        *job->largest = change;
    job->has_any = true;
    return true;
}

ketama_status kt_route_table_compare(const kt_route_table *before, const kt_route_table *after,
                                     ketama_change *change, ketama_diag *diag)
{
    search job = {.largest = change, .diag = diag};
    kt_visit_table_pairs(before, after, keep_largest, &job);
    change->changed = before->fingerprint != after->fingerprint;
    return job.status;
}
