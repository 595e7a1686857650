/* A client's counters in Prometheus' text format. */
#include "base/buffer.h"
#include "base/clock.h"
#include "base/diag.h"

#include <ketama/stats.h>

#include <inttypes.h>

typedef struct metric {
    const char *name;
    const char *type;
    const char *help;
    size_t field;
    bool is_flag; /* a bool, not a uint64_t */
} metric;

#define OF_CLIENT(name) offsetof(ketama_stats, name)
#define OF_SERVER(name) offsetof(ketama_server_stats, name)

static const metric client_metrics[] = {
    {"reloads_total", "counter", "Reloads of the pool file that succeeded.", OF_CLIENT(reloads),
     false},
    {"failed_reloads_total", "counter",
     "Reloads of the pool file that failed, so the last good pool stayed in use.",
     OF_CLIENT(failed_reloads), false},
    {"handoff_fallback_hits_total", "counter",
     "Reads during a handoff that missed on one pool and hit on the other.",
     OF_CLIENT(fallback_hits), false},
    {"handoff_keys_moved_total", "counter", "Keys that reads moved to their new owner.",
     OF_CLIENT(keys_moved), false},
    {"loads_total", "counter", "Calls to the program's loader function.", OF_CLIENT(loads), false},
    {"failed_loads_total", "counter", "Calls to the loader that returned an error.",
     OF_CLIENT(failed_loads), false},
    {"shared_loads_total", "counter", "Callers that shared a load already running in this process.",
     OF_CLIENT(shared_loads), false},
    {"refreshes_total", "counter", "Loads that refreshed an item before it expired.",
     OF_CLIENT(refreshes), false},
    {"cancelled_fills_total", "counter",
     "Loaded values that were not stored, because the key was written during the load.",
     OF_CLIENT(cancelled_fills), false},
    {"leases_total", "counter", "Leases that this client won.", OF_CLIENT(leases), false},
    {"lease_waits_total", "counter", "Reads that waited while another caller held the lease.",
     OF_CLIENT(lease_waits), false},
    {"lease_timeouts_total", "counter", "Waits for a lease that timed out after lease-wait.",
     OF_CLIENT(lease_timeouts), false},
    {"shared_gets_total", "counter", "Gets that shared the reply to another get of the same key.",
     OF_CLIENT(shared_gets), false},
    {"repair_hits_total", "counter", "Reads that one replica missed and another answered.",
     OF_CLIENT(repair_hits), false},
    {"repairs_total", "counter", "Keys copied to a replica that lacked them.", OF_CLIENT(repairs),
     false},
    {"dropped_repairs_total", "counter", "Repairs that were skipped because too many were waiting.",
     OF_CLIENT(dropped_repairs), false},
    {"near_hits_total", "counter", "Gets that the near cache answered.", OF_CLIENT(near_hits),
     false},
    {"near_misses_total", "counter", "Gets that the near cache passed on to a server.",
     OF_CLIENT(near_misses), false},
    {"near_evictions_total", "counter", "Values that the near cache dropped to make room.",
     OF_CLIENT(near_evictions), false},
    {"near_bytes", "gauge", "Bytes of memory that the near cache uses now.", OF_CLIENT(near_bytes),
     false},
};

static const metric server_metrics[] = {
    {"server_down", "gauge", "1 while the server is marked down, so that calls to it fail at once.",
     OF_SERVER(down), true},
    {"server_distrusted", "gauge",
     "1 while the server may hold stale items because hints were lost; run ketama sweep --apply.",
     OF_SERVER(distrusted), true},
    {"server_calls_total", "counter",
     "Commands for the server; a multi-get counts once for each key.", OF_SERVER(calls), false},
    {"server_hits_total", "counter", "Reads that found their key.", OF_SERVER(hits), false},
    {"server_misses_total", "counter", "Reads that did not find their key.", OF_SERVER(misses),
     false},
    {"server_errors_total", "counter", "Commands that failed, timeouts included.",
     OF_SERVER(errors), false},
    {"server_timeouts_total", "counter", "Commands that timed out.", OF_SERVER(timeouts), false},
    {"server_reconnects_total", "counter", "Connections opened to replace a broken one.",
     OF_SERVER(reconnects), false},
    {"server_connections", "gauge", "Connections open now.", OF_SERVER(connections), false},
    {"server_hints", "gauge",
     "Pending hints: keys whose write the server missed, still to be deleted from it.",
     OF_SERVER(hints), false},
    {"server_hint_overflows_total", "counter",
     "Times that the server's hints exceeded hint-memory.", OF_SERVER(hint_overflows), false},
    {"server_hint_dir_errors_total", "counter",
     "Failures to write or read the server's hints in hint-dir.", OF_SERVER(hint_dir_errors),
     false},
};

static uint64_t value_of(const metric *row, const void *stats)
{
    const void *field = (const char *)stats + row->field;
    return row->is_flag ? *(const bool *)field : *(const uint64_t *)field;
}

static void put_heading(kt_buffer *out, const char *name, const char *type, const char *help)
{
    kt_buffer_printf(out, "# HELP ketama_%s %s\n# TYPE ketama_%s %s\n", name, help, name, type);
}

/* Opens a sample and its first label. A key need not be UTF-8 and a label must be, so other bytes
 * than ASCII are percent-encoded. */
static void put_labelled(kt_buffer *out, const char *name, const char *label, const char *value)
{
    kt_buffer_printf(out, "ketama_%s{%s=\"", name, label);
    for (const char *c = value; *c != '\0'; c++) {
        if (*c == '"' || *c == '\\')
            kt_buffer_printf(out, "\\%c", *c);
        else if (*c == '%' || (uint8_t)*c > '~')
            kt_buffer_printf(out, "%%%02X", (uint8_t)*c);
        else
            kt_buffer_append(out, c, 1);
    }
    kt_buffer_append(out, "\"", 1);
}

/* Billionths as a decimal. printf's own would follow the application's locale. */
static void put_decimal(kt_buffer *out, uint64_t billionths)
{
    kt_buffer_printf(out, "%" PRIu64 ".%09" PRIu64, billionths / KT_SECOND, billionths % KT_SECOND);
    while (!out->failed && out->data[out->length - 1] == '0' && out->data[out->length - 2] != '.')
        out->length--;
}

static void put_histogram(kt_buffer *out, const ketama_server_stats *server)
{
    uint64_t total = 0;
    for (size_t i = 0; i < KETAMA_LATENCY_BUCKETS; i++) {
        put_labelled(out, "server_latency_seconds_bucket", "server", server->address);
        kt_buffer_printf(out, ",le=\"%s", i == KETAMA_LATENCY_BUCKETS - 1 ? "+Inf" : "");
        if (i < KETAMA_LATENCY_BUCKETS - 1)
            put_decimal(out, (uint64_t)(KETAMA_LATENCY_FIRST_BOUND_NS) << i);
        total += server->latency[i];
        kt_buffer_printf(out, "\"} %" PRIu64 "\n", total);
    }
    put_labelled(out, "server_latency_seconds_sum", "server", server->address);
    kt_buffer_printf(out, "} ");
    put_decimal(out, server->latency_sum_ns);
    kt_buffer_printf(out, "\n");
    put_labelled(out, "server_latency_seconds_count", "server", server->address);
    kt_buffer_printf(out, "} %" PRIu64 "\n", total);
}

static void put_servers(kt_buffer *out, const ketama_stats *stats)
{
    for (const metric *row = server_metrics; row < server_metrics + KT_COUNT(server_metrics);
         row++) {
        put_heading(out, row->name, row->type, row->help);
        for (size_t i = 0; i < stats->server_count; i++) {
            put_labelled(out, row->name, "server", stats->servers[i].address);
            kt_buffer_printf(out, "} %" PRIu64 "\n", value_of(row, &stats->servers[i]));
        }
    }
    put_heading(out, "server_latency_seconds", "histogram",
                "Time that a round trip to the server takes.");
    for (size_t i = 0; i < stats->server_count; i++)
        put_histogram(out, &stats->servers[i]);
}

static void put_client(kt_buffer *out, const ketama_stats *stats)
{
    put_heading(out, "pool_info", "gauge",
                "Always 1; the label gives the fingerprint of the pool in use.");
    kt_buffer_printf(out, "ketama_pool_info{fingerprint=\"%016" PRIx64 "\"} 1\n",
                     stats->fingerprint);
    for (const metric *row = client_metrics; row < client_metrics + KT_COUNT(client_metrics);
         row++) {
        put_heading(out, row->name, row->type, row->help);
        kt_buffer_printf(out, "ketama_%s %" PRIu64 "\n", row->name, value_of(row, stats));
    }
    if (stats->hot_key_count > 0)
        put_heading(out, "hot_key_read_ratio", "gauge", "A hot key's share of recent reads.");
    for (size_t i = 0; i < stats->hot_key_count; i++) {
        put_labelled(out, "hot_key_read_ratio", "key", stats->hot_keys[i].key);
        kt_buffer_printf(out, "} ");
        put_decimal(out, (uint64_t)(stats->hot_keys[i].share * KT_SECOND));
        kt_buffer_printf(out, "\n");
    }
}

ketama_status ketama_client_metrics(ketama_client *client, char **text, ketama_diag *diag)
{
    *text = NULL;
    ketama_stats *stats = NULL;
    ketama_status status = ketama_client_stats(client, &stats, diag);
    if (status != KETAMA_OK)
        return status;
    kt_buffer out = {0};
    put_client(&out, stats);
    put_servers(&out, stats);
    ketama_stats_free(stats);
    if (out.failed) {
        kt_buffer_clear(&out);
        return kt_fail_memory(diag);
    }
    *text = out.data;
    return KETAMA_OK;
}
