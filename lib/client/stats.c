/* Copying a client's counters out. */
#include "base/diag.h"
#include "client/client.h"
#include "connection/shared_backlog.h"
#include "engine/near_cache.h"

#include <stdlib.h>

static void copy_counters(ketama_stats *stats, const kt_counters *counters)
{
    uint64_t *const fields[KT_COUNTER_COUNT] = {
        [KT_FALLBACK_HITS] = &stats->fallback_hits,
        [KT_KEYS_MOVED] = &stats->keys_moved,
        [KT_LOADS] = &stats->loads,
        [KT_FAILED_LOADS] = &stats->failed_loads,
        [KT_SHARED_LOADS] = &stats->shared_loads,
        [KT_REFRESHES] = &stats->refreshes,
        [KT_CANCELLED_FILLS] = &stats->cancelled_fills,
        [KT_LEASES_WON] = &stats->leases,
        [KT_LEASE_WAITS] = &stats->lease_waits,
        [KT_LEASE_TIMEOUTS] = &stats->lease_timeouts,
        [KT_SHARED_GETS] = &stats->shared_gets,
        [KT_REPAIR_HITS] = &stats->repair_hits,
        [KT_REPAIRS] = &stats->repairs,
        [KT_DROPPED_REPAIRS] = &stats->dropped_repairs,
    };
    for (size_t i = 0; i < KT_COUNTER_COUNT; i++)
        *fields[i] = atomic_load(&counters->each[i]);
}

static bool fill(ketama_stats *stats, ketama_client *client, const kt_topology *topology)
{
    size_t top = (size_t)topology->route_table.hot_keys;
    *stats = (ketama_stats){
        .fingerprint = kt_fingerprint_in_use(&client->reloader.rcu),
        .reloads = atomic_load(&client->reloader.reloads),
        .failed_reloads = atomic_load(&client->reloader.failed_reloads),
        .servers = calloc(topology->server_count, sizeof *stats->servers),
        .server_count = topology->server_count,
        .hot_keys = calloc(top + 1, sizeof *stats->hot_keys),
    };
    if (stats->servers == NULL || stats->hot_keys == NULL)
        return false;
    for (size_t i = 0; i < stats->server_count; i++) {
        kt_follow_hint_log(topology->servers[i], kt_now_roughly());
        kt_node_copy_stats(topology->servers[i]->node, &stats->servers[i]);
    }
    copy_counters(stats, &client->state.counters);
    kt_near_copy_stats(&client->state, topology, stats);
    stats->hot_key_count = kt_hot_keys_list(&client->state.hot_keys, stats->hot_keys, top);
    return true;
}

ketama_stats *kt_client_stats(ketama_client *client, const kt_topology *topology)
{
    ketama_stats *stats = malloc(sizeof *stats);
    if (stats != NULL && fill(stats, client, topology))
        return stats;
    ketama_stats_free(stats);
    return NULL;
}

ketama_status ketama_client_stats(ketama_client *client, ketama_stats **out, ketama_diag *diag)
{
    int cancellation = kt_hold_cancellation();
    kt_rcu_ref ref = kt_reloader_enter(&client->reloader);
    kt_topology_tidy(ref.value, kt_now());
    *out = kt_client_stats(client, ref.value);
    kt_reloader_leave(&client->reloader, ref);
    kt_allow_cancellation(cancellation);
    return *out != NULL ? KETAMA_OK : kt_fail_memory(diag);
}

void ketama_stats_free(ketama_stats *stats)
{
    if (stats == NULL)
        return;
    free(stats->servers);
    free(stats->hot_keys);
    free(stats);
}
