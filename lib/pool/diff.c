#include "pool/diff.h"

#include "base/diag.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A share from 2^18 keys has a standard error of at most 0.1% of all keys. */
enum { SAMPLE_KEYS = 1 << 18, SAMPLE_BATCH = 64, SAMPLE_KEY_SIZE = KT_SAMPLE_START_LIMIT + 32 };

/* Keys of the form "N:{N}", in the tag of either pool, so that a change of tag shows. */
static size_t spell_sample_key(char *key, uint64_t bits, const char *tag)
{
    size_t length = kt_put_decimal(key, bits >> 32);
    key[length++] = ':';
    if (tag[0] != '\0')
        key[length++] = tag[0];
    length += kt_put_decimal(key + length, bits & UINT32_MAX);
    if (tag[0] != '\0')
        key[length++] = tag[1];
    return length;
}

/* Keys that have a `start` get no tag, which would hide it. */
static void overlay_sample(const ketama_pool *before, const ketama_pool *after, kt_span start,
                           kt_run_visitor *visit, void *context)
{
    const char *tag = before->layout.tag[0] != '\0' ? before->layout.tag : after->layout.tag;
    tag = start.length > 0 ? "" : tag;
    char texts[SAMPLE_BATCH][SAMPLE_KEY_SIZE];
    const char *keys[SAMPLE_BATCH];
    size_t lengths[SAMPLE_BATCH];
    uint32_t from[SAMPLE_BATCH];
    uint32_t to[SAMPLE_BATCH];
    uint64_t seed = 0;
    for (size_t done = 0; done < SAMPLE_KEYS; done += SAMPLE_BATCH) {
        for (size_t i = 0; i < SAMPLE_BATCH; i++) {
            keys[i] = texts[i];
            lengths[i] = kt_put_sample_start(texts[i], start);
            lengths[i] += spell_sample_key(texts[i] + lengths[i], kt_random(&seed), tag);
        }
        ketama_pool_locate_many(before, keys, lengths, SAMPLE_BATCH, from);
        ketama_pool_locate_many(after, keys, lengths, SAMPLE_BATCH, to);
        for (size_t i = 0; i < SAMPLE_BATCH; i++)
            visit(context,
                  &(kt_run){(double)(done + i) / SAMPLE_KEYS, 1.0 / SAMPLE_KEYS, from[i], to[i]});
    }
}

bool kt_pool_overlay(const ketama_pool *before, const ketama_pool *after, kt_run_visitor *visit,
                     void *context)
{
    const kt_algorithm *algorithm = before->algorithm;
    if (algorithm == after->algorithm && strcmp(before->layout.tag, after->layout.tag) == 0 &&
        algorithm->overlay(before->state, after->state, visit, context))
        return true;
    overlay_sample(before, after, kt_span_of(""), visit, context);
    return false;
}

static void pair(kt_diff *diff, const ketama_pool *before, uint32_t old, const ketama_pool *after,
                 uint32_t now)
{
    diff->before[old].counterpart = now;
    diff->after[now].counterpart = old;
    diff->before[old].untouched = diff->after[now].untouched =
        before->layout.members[old].weight == after->layout.members[now].weight;
}

static bool pair_by_identity(kt_diff *diff, const ketama_pool *before, const ketama_pool *after)
{
    kt_name_table identities;
    if (!kt_name_table_init(&identities, before->layout.count, false))
        return false;
    for (uint32_t old = 0; old < before->layout.count; old++)
        kt_name_table_add(&identities, before->layout.members[old].identity, old);
    for (uint32_t now = 0; now < after->layout.count; now++) {
        uint32_t old = kt_name_table_find(&identities, after->layout.members[now].identity);
        if (old != KT_NO_SERVER)
            pair(diff, before, old, after, now);
    }
    kt_name_table_clear(&identities);
    return true;
}

/* The next server with the same address, or KT_NO_SERVER. */
static uint32_t next_name(const ketama_pool *pool, uint32_t server)
{
    uint32_t next = pool->config.servers[server].next;
    return next != 0 ? next : KT_NO_SERVER;
}

/* Pairs off, in file order, the names of one address that have no counterpart yet. */
static void pair_names(kt_diff *diff, const ketama_pool *before, uint32_t old,
                       const ketama_pool *after, uint32_t now)
{
    while (old != KT_NO_SERVER && now != KT_NO_SERVER) {
        if (diff->before[old].counterpart != KT_NO_SERVER)
            old = next_name(before, old);
        else if (diff->after[now].counterpart != KT_NO_SERVER)
            now = next_name(after, now);
        else
            pair(diff, before, old, after, now);
    }
}

static void point_across(kt_diff_server *servers, const ketama_pool *pool, uint32_t first,
                         uint32_t first_there)
{
    for (uint32_t name = first; name != KT_NO_SERVER; name = next_name(pool, name))
        servers[name].first_there = first_there;
}

static bool pair_by_address(kt_diff *diff, const ketama_pool *before, const ketama_pool *after)
{
    kt_name_table addresses;
    if (!kt_pool_address_table(&addresses, before))
        return false;
    for (uint32_t now = 0; now < after->layout.count; now++) {
        uint32_t old = kt_name_table_find(&addresses, ketama_pool_address(after, now));
        if (old == KT_NO_SERVER || kt_config_repeats(&after->config, now))
            continue;
        pair_names(diff, before, old, after, now);
        if (kt_config_shares_address(&before->config, old) ||
            kt_config_shares_address(&after->config, now)) {
            point_across(diff->before, before, old, now);
            point_across(diff->after, after, now, old);
        }
    }
    kt_name_table_clear(&addresses);
    return true;
}

static kt_diff_server *unpaired_servers(const kt_config *config)
{
    kt_diff_server *servers = calloc(config->server_count, sizeof *servers);
    for (uint32_t i = 0; servers != NULL && i < config->server_count; i++)
        servers[i] = (kt_diff_server){.counterpart = KT_NO_SERVER,
                                      .first = config->servers[i].first,
                                      .first_there = KT_NO_SERVER};
    return servers;
}

kt_fate kt_diff_fate(const kt_diff *diff, const kt_run *run)
{
    const kt_diff_server *from = &diff->before[run->from];
    if (from->counterpart == run->to || from->first_there == diff->after[run->to].first)
        return KT_STAYS;
    return from->untouched && diff->after[run->to].untouched ? KT_MOVES_NEEDLESSLY : KT_MOVES;
}

static void count_run(void *context, const kt_run *run)
{
    kt_diff *diff = context;
    diff->before[run->from].share += run->share;
    diff->after[run->to].share += run->share;
    kt_fate fate = kt_diff_fate(diff, run);
    if (fate == KT_STAYS) {
        if (diff->before[run->from].counterpart != run->to)
            diff->after[run->to].renamed += run->share;
        return;
    }
    diff->before[run->from].moved += run->share;
    diff->after[run->to].moved += run->share;
    diff->change.moved += run->share;
    if (fate == KT_MOVES_NEEDLESSLY)
        diff->change.needless += run->share;
}

static double weight_share(const ketama_pool *pool, uint32_t server)
{
    return ketama_pool_weight(pool, server) / pool->layout.weight_sum;
}

/* How much more of the weight an address has, under all its names. A name brings its old weight
 * along from any address, and one that is dropped leaves its weight to the others. */
static double growth_of(const kt_diff *diff, const ketama_pool *before, const ketama_pool *after,
                        uint32_t first)
{
    double growth = 0;
    for (uint32_t now = first; now != KT_NO_SERVER; now = next_name(after, now))
        growth += weight_share(after, now) - weight_share(before, diff->after[now].counterpart);
    for (uint32_t old = diff->after[first].first_there; old != KT_NO_SERVER;
         old = next_name(before, old))
        growth -= diff->before[old].counterpart == KT_NO_SERVER ? weight_share(before, old) : 0;
    return growth;
}

static void sum_up(kt_diff *diff, const ketama_pool *before, const ketama_pool *after)
{
    ketama_change *change = &diff->change;
    change->changed = before->fingerprint != after->fingerprint;
    for (uint32_t now = 0; now < after->layout.count; now++) {
        const kt_diff_server *server = &diff->after[now];
        double growth = server->first == now ? growth_of(diff, before, after, now) : 0;
        change->ideal += KT_MAX(growth, 0);
        if (server->counterpart != KT_NO_SERVER &&
            strcmp(ketama_pool_address(before, server->counterpart),
                   ketama_pool_address(after, now)) != 0)
            change->readdressed += server->share - server->moved - server->renamed;
    }

    kt_totals old = before->layout.totals;
    kt_totals now = after->layout.totals;
    bool same_ring = kt_pool_ring(before) != NULL && kt_pool_ring(after) != NULL &&
                     before->layout.dialect == after->layout.dialect && !change->sampled;
    if (change->needless > 0 && same_ring &&
        (old.weight != now.weight || old.servers != now.servers))
        snprintf(change->pin, sizeof change->pin, "%" PRIu64 "/%" PRIu16, old.weight,
                 (uint16_t)old.servers);
}

ketama_status kt_diff_compute(kt_diff *diff, const ketama_pool *before, const ketama_pool *after,
                              kt_span within, ketama_diag *diag)
{
    *diff = (kt_diff){.before = unpaired_servers(&before->config),
                      .after = unpaired_servers(&after->config)};
    if (diff->before == NULL || diff->after == NULL || !pair_by_identity(diff, before, after) ||
        !pair_by_address(diff, before, after))
        return kt_fail_memory(diag);
    diff->changed_prefix =
        kt_prefixes_difference(&before->layout.unhashed, &after->layout.unhashed, within);
    diff->change.sampled = true;
    if (diff->changed_prefix.length > 0)
        overlay_sample(before, after, diff->changed_prefix, count_run, diff);
    else
        diff->change.sampled = !kt_pool_overlay(before, after, count_run, diff);
    sum_up(diff, before, after);
    return KETAMA_OK;
}

void kt_diff_clear(kt_diff *diff)
{
    free(diff->before);
    free(diff->after);
    *diff = (kt_diff){0};
}

ketama_status kt_pool_diff_within(const ketama_pool *before, const ketama_pool *after,
                                  kt_span within, ketama_change *change, ketama_diag *diag)
{
    kt_diff diff;
    ketama_status status = kt_diff_compute(&diff, before, after, within, diag);
    if (status == KETAMA_OK)
        *change = diff.change;
    kt_diff_clear(&diff);
    return status;
}

ketama_status ketama_pool_diff(const ketama_pool *before, const ketama_pool *after,
                               ketama_change *change, ketama_diag *diag)
{
    return kt_pool_diff_within(before, after, kt_span_of(""), change, diag);
}
