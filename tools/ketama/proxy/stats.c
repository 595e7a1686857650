#include "proxy/stats.h"

#include "cli/figures.h"
#include "client/client.h"

#include <inttypes.h>
#include <limits.h>
#include <sys/resource.h>
#include <unistd.h>

/* What a client is after when it asks a server how full it is. */
static const char *const sums[] = {"limit_maxbytes",    "bytes",     "curr_items",
                                   "total_items",       "evictions", "expired_unfetched",
                                   "evicted_unfetched", "reclaimed"};

static void put_number(kt_buffer *out, const char *name, uint64_t number)
{
    kt_buffer_printf(out, "%s %" PRIu64 "\n", name, number);
}

/* A path may hold a line end. */
static void put_text(kt_buffer *out, const char *name, const char *text)
{
    kt_buffer_printf(out, "%s ", name);
    for (; *text != '\0'; text++)
        kt_buffer_append(out, (uint8_t)*text < ' ' ? "?" : text, 1);
    kt_buffer_append(out, "\n", 1);
}

static void put_seconds(kt_buffer *out, const char *name, struct timeval time)
{
    kt_buffer_printf(out, "%s %ld.%06ld\n", name, (long)time.tv_sec, (long)time.tv_usec);
}

static uint64_t uptime_of(const proxy_service *service)
{
    return (uint64_t)((kt_now() - service->started) / KT_SECOND);
}

/* Each line is "ADDRESS NAME VALUE". */
static void put_sums(kt_buffer *out, kt_span of_servers)
{
    uint64_t totals[KT_COUNT(sums)] = {0};
    for (kt_span line; kt_span_split(of_servers, '\n', &line, &of_servers);) {
        kt_span_next_word(&line);
        kt_span name = kt_span_next_word(&line);
        uint64_t value = 0;
        for (size_t i = 0; i < KT_COUNT(sums); i++) {
            if (kt_span_is(name, sums[i]) &&
                kt_span_to_number(kt_span_trim(line), INT64_MAX, &value))
                totals[i] += value;
        }
    }
    for (size_t i = 0; i < KT_COUNT(sums); i++)
        put_number(out, sums[i], totals[i]);
}

static void put_general(kt_buffer *out, proxy_loop *loop)
{
    proxy_service *service = loop->service;
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    put_number(out, "pid", (uint64_t)getpid());
    put_number(out, "uptime", uptime_of(service));
    put_number(out, "time", (uint64_t)(kt_wall_time() / KT_SECOND));
    put_text(out, "version", WIRE_VERSION);
    put_number(out, "pointer_size", sizeof(void *) * CHAR_BIT);
    put_seconds(out, "rusage_user", usage.ru_utime);
    put_seconds(out, "rusage_system", usage.ru_stime);
    put_number(out, "threads", service->settings.threads);
    put_number(out, "max_connections", service->settings.max_clients);
    put_number(out, "curr_connections", atomic_load(&service->clients));
    put_number(out, "accepting_conns", !atomic_load(&service->is_stopping));
    put_number(out, "buffered_bytes", proxy_buffered(service));

    uint64_t counts[PROXY_COUNTER_COUNT];
    kt_lock(service);
    for (proxy_counter i = 0; i < PROXY_COUNTER_COUNT; i++)
        counts[i] = proxy_total(service, i) - service->counts_at_reset[i];
    kt_unlock(service);
    for (proxy_counter i = 0; i < PROXY_COUNTER_COUNT; i++)
        put_number(out, proxy_counter_infos[i].name, counts[i]);
}

/* The metrics go on counting, as Prometheus expects. */
static void reset(kt_buffer *out, proxy_loop *loop)
{
    (void)out;
    kt_lock(loop->service);
    for (proxy_counter i = 0; i < PROXY_COUNTER_COUNT; i++)
        loop->service->counts_at_reset[i] = proxy_total(loop->service, i);
    kt_unlock(loop->service);
}

static void put_settings(kt_buffer *out, proxy_loop *loop)
{
    const proxy_settings *settings = &loop->service->settings;
    put_number(out, "maxconns", settings->max_clients);
    put_number(out, "num_threads", settings->threads);
    put_number(out, "item_size_max", kt_async_value_limit(loop->async, kt_span_of("")));
    put_number(out, "max_buffered", settings->max_buffered);
    put_text(out, "binding_protocol", "auto-negotiate");
    put_text(out, "cas_enabled", "yes");
    put_text(out, "flush_enabled", settings->forbids_flush ? "no" : "yes");
}

static void put_server(kt_buffer *out, size_t index, const ketama_server_stats *server)
{
    uint64_t round_trips = 0;
    for (size_t i = 0; i < KETAMA_LATENCY_BUCKETS; i++)
        round_trips += server->latency[i];
    const struct {
        const char *name;
        uint64_t value;
    } figures[] = {
        {"down", server->down},
        {"distrusted", server->distrusted},
        {"calls", server->calls},
        {"hits", server->hits},
        {"misses", server->misses},
        {"errors", server->errors},
        {"timeouts", server->timeouts},
        {"connections", server->connections},
        {"hints", server->hints},
        {"latency_us", server->latency_sum_ns / KT_MAX(round_trips, 1) / KT_MICROSECOND},
    };
    kt_buffer_printf(out, "%zu:", index);
    put_text(out, "address", server->address);
    for (size_t i = 0; i < KT_COUNT(figures); i++) {
        kt_buffer_printf(out, "%zu:", index);
        put_number(out, figures[i].name, figures[i].value);
    }
}

static void put_pool(kt_buffer *out, proxy_loop *loop)
{
    proxy_service *service = loop->service;
    kt_rcu_ref topology = kt_async_hold_topology(loop->async);
    ketama_stats *stats = kt_client_stats(service->client, topology.value);
    kt_async_release_topology(loop->async, topology);
    if (stats == NULL) {
        out->failed = true;
        return;
    }
    kt_lock(service);
    bool reload_has_failed = service->reload_has_failed;
    ketama_diag failure = service->reload_failure;
    kt_unlock(service);

    put_text(out, "fingerprint", cli_fingerprint(stats->fingerprint));
    put_text(out, "file", service->client->reloader.path);
    put_text(out, "version", WIRE_VERSION);
    put_number(out, "uptime", uptime_of(service));
    put_number(out, "curr_connections", atomic_load(&service->clients));
    put_number(out, "reloads", stats->reloads);
    put_number(out, "failed_reloads", stats->failed_reloads);
    if (reload_has_failed)
        put_text(out, "reload_error", failure.message);
    put_number(out, "fallback_hits", stats->fallback_hits);
    put_number(out, "keys_moved", stats->keys_moved);
    put_number(out, "servers", stats->server_count);
    for (size_t i = 0; i < stats->server_count; i++)
        put_server(out, i, &stats->servers[i]);
    ketama_stats_free(stats);
}

static const struct {
    const char *name;
    void (*put)(kt_buffer *out, proxy_loop *loop); /* NULL if only a server has such figures */
} groups[] = {{"", put_general}, {"pool", put_pool},  {"settings", put_settings},
              {"reset", reset},  {"items", NULL},     {"slabs", NULL},
              {"sizes", NULL},   {"cachedump", NULL}, {"detail", NULL}};

bool proxy_stats_need_servers(kt_span group)
{
    return group.length == 0;
}

kt_reply proxy_stats(proxy_loop *loop, kt_span group, kt_span of_servers)
{
    kt_span name = kt_span_next_word(&(kt_span){group.start, group.length});
    size_t row = 0;
    while (row < KT_COUNT(groups) && !kt_span_is(name, groups[row].name))
        row++;
    if (row == KT_COUNT(groups))
        return (kt_reply){.status = KETAMA_NOT_FOUND};
    kt_buffer out = {0};
    if (groups[row].put != NULL)
        groups[row].put(&out, loop);
    if (proxy_stats_need_servers(group))
        put_sums(&out, of_servers);
    if (!out.failed)
        return (kt_reply){.value = out.data, .length = out.length};
    kt_buffer_clear(&out);
    return (kt_reply){.status = KETAMA_NO_MEMORY};
}
