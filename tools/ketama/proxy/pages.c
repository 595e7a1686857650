#include "proxy/pages.h"

#include <inttypes.h>
#include <stdlib.h>

enum { HTTP_OK = 200, HTTP_UNAVAILABLE = 503 };

static void put_metric(kt_buffer *out, const char *name, bool is_counter, const char *help,
                       uint64_t value)
{
    const char *suffix = is_counter ? "_total" : "";
    kt_buffer_printf(out, "# HELP ketama_proxy_%s%s %s\n", name, suffix, help);
    kt_buffer_printf(out, "# TYPE ketama_proxy_%s%s %s\n", name, suffix,
                     is_counter ? "counter" : "gauge");
    kt_buffer_printf(out, "ketama_proxy_%s%s %" PRIu64 "\n", name, suffix, value);
}

static unsigned write_metrics(void *context, kt_buffer *body)
{
    proxy_service *service = context;
    char *of_client = NULL;
    if (ketama_client_metrics(service->client, &of_client, NULL) != KETAMA_OK)
        return HTTP_UNAVAILABLE;
    kt_buffer_append(body, of_client, strlen(of_client));
    free(of_client);
    put_metric(body, "clients", false, "Client connections open now.",
               atomic_load(&service->clients));
    put_metric(body, "max_clients", false, "The limit on open client connections: --max-clients.",
               service->settings.max_clients);
    put_metric(body, "buffered_bytes", false,
               "Bytes of requests and replies in the proxy's memory now.", proxy_buffered(service));
    put_metric(body, "max_buffered_bytes", false,
               "The limit on buffered bytes: --max-buffered times --threads.",
               service->settings.max_buffered * service->settings.threads);
    for (proxy_counter i = 0; i < PROXY_COUNTER_COUNT; i++)
        put_metric(body, proxy_counter_infos[i].metric, true, proxy_counter_infos[i].help,
                   proxy_total(service, i));
    return HTTP_OK;
}

static unsigned write_health(void *context, kt_buffer *body)
{
    proxy_service *service = context;
    ketama_stats *stats = NULL;
    if (ketama_client_stats(service->client, &stats, NULL) != KETAMA_OK)
        return HTTP_UNAVAILABLE;
    size_t up = 0;
    for (size_t i = 0; i < stats->server_count; i++)
        up += !stats->servers[i].down;
    bool is_stopping = atomic_load(&service->is_stopping);
    kt_buffer_printf(body, "%s: %zu of %zu servers up\n",
                     is_stopping ? "stopping"
                     : up > 0    ? "ok"
                                 : "unavailable",
                     up, stats->server_count);
    ketama_stats_free(stats);
    return !is_stopping && up > 0 ? HTTP_OK : HTTP_UNAVAILABLE;
}

cli_http *proxy_serve_pages(proxy_service *service)
{
    static const cli_page pages[] = {
        {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics},
        {"/health", "text/plain; charset=utf-8", write_health},
    };
    return cli_http_start(service->metrics_listeners.each[0].descriptor, pages, KT_COUNT(pages),
                          service);
}
