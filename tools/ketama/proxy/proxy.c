/* `ketama proxy`: its options, and what must be open before it serves. */
#include "cli/groups.h"
#include "cli/output.h"
#include "daemon/log.h"
#include "daemon/signals.h"
#include "proxy/pages.h"
#include "proxy/reloads.h"
#include "proxy/supervisor.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define DEFAULT_ADDRESS "127.0.0.1:11211"

enum { THREAD_LIMIT = 256, DEFAULT_MAX_CLIENTS = 20000, CLIENT_LIMIT = 10000000 };
enum { DEFAULT_MAX_BUFFERED = 256 << 20, LEAST_BUFFERED = 1 << 20 };

/* Descriptors that clients may not take: a part for the servers, and some for everything else. */
enum { SERVERS_SHARE = 8, OTHER_DESCRIPTORS = 64, THREAD_DESCRIPTORS = 5 };

/* Returns the limit in force. */
static rlim_t raise_descriptor_limit(void)
{
    struct rlimit limits = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_NOFILE, &limits);
    struct rlimit raised = {limits.rlim_max, limits.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limits.rlim_cur;
}

static void fit_clients(proxy_settings *settings, bool was_asked_for)
{
    rlim_t limit = raise_descriptor_limit();
    rlim_t kept =
        limit / SERVERS_SHARE + OTHER_DESCRIPTORS + settings->threads * THREAD_DESCRIPTORS;
    rlim_t room = limit > kept ? limit - kept : 1;
    if (room >= settings->max_clients)
        return;
    cli_log(was_asked_for ? CLI_WARNING : CLI_INFO,
            "lowering --max-clients to %zu from %zu, since ulimit -n is %zu and servers need "
            "descriptors too; raise that limit "
            "(LimitNOFILE under systemd) to serve more clients",
            (size_t)room, settings->max_clients, (size_t)limit);
    settings->max_clients = (size_t)room;
}

static bool read_settings(const cli_call *call, proxy_settings *settings)
{
    uint64_t threads = 1;
    uint64_t clients = DEFAULT_MAX_CLIENTS;
    uint64_t buffered = DEFAULT_MAX_BUFFERED;
    if (!cli_number(call, "threads", 1, THREAD_LIMIT, &threads) ||
        !cli_number(call, "max-clients", 1, CLIENT_LIMIT, &clients) ||
        !cli_size_value(call, "max-buffered", LEAST_BUFFERED, SIZE_MAX / THREAD_LIMIT, &buffered))
        return false;
    *settings = (proxy_settings){.threads = (size_t)threads,
                                 .max_clients = (size_t)clients,
                                 .max_buffered = (size_t)buffered,
                                 .forbids_flush = cli_flag(call, "no-flush")};
    return true;
}

static bool open_listeners(const cli_call *call, proxy_service *service)
{
    cli_socket_access access = {cli_value(call, "socket-mode"), cli_value(call, "socket-group")};
    bool is_open = cli_check_access(access) && cli_inherit_listeners(&service->listeners);
    const char *address = NULL;
    for (size_t i = 0; is_open && (address = cli_value_at(call, "listen", i)) != NULL; i++)
        is_open = cli_listen(&service->listeners, address, access);
    if (is_open && service->listeners.count == 0)
        is_open = cli_listen(&service->listeners, DEFAULT_ADDRESS, access);
    if (is_open && (address = cli_value(call, "metrics")) != NULL)
        is_open = cli_listen(&service->metrics_listeners, address, access);
    return is_open;
}

/* glibc would go to the kernel for each large value, and give its pages back afterwards. */
static void keep_freed_memory(void)
{
#ifdef M_TRIM_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 8 << 20);
#endif
}

static cli_exit serve(proxy_service *service, int signals, bool has_client_limit)
{
    fit_clients(&service->settings, has_client_limit);
    size_t size = service->settings.threads * sizeof *service->tallies;
    service->tallies = memset(cli_need(aligned_alloc(alignof(proxy_tally), size)), 0, size);
    service->started = kt_now();
    keep_freed_memory();

    bool has_pages = service->metrics_listeners.count > 0;
    cli_http *pages = has_pages ? proxy_serve_pages(service) : NULL;
    if (pages != NULL)
        cli_log(CLI_INFO, "serving /metrics and /health on %s",
                service->metrics_listeners.each[0].address);
    cli_exit status =
        has_pages && pages == NULL ? CLI_BAD_INPUT : proxy_supervise(service, signals);
    cli_http_stop(pages);
    free(service->tallies);
    return status;
}

static cli_exit run(const cli_call *call)
{
    proxy_service service = {0};
    const char *path = read_settings(call, &service.settings) ? cli_config_path(call) : NULL;
    if (path == NULL)
        return CLI_BAD_INPUT;

    /* The file comes first, so that an open port means a proxy that will serve. */
    cli_exit status = CLI_BAD_INPUT;
    proxy_follower follower = {.service = &service};
    int signals =
        proxy_follower_open(&follower, path) ? cli_take_signals(CLI_STOP_AND_RELOAD_SIGNALS) : -1;
    if (signals >= 0) {
        if (open_listeners(call, &service) && proxy_follower_begin(&follower))
            status = serve(&service, signals, cli_value(call, "max-clients") != NULL);
        close(signals);
    }
    proxy_follower_close(&follower);
    cli_listeners_clear(&service.listeners);
    cli_listeners_clear(&service.metrics_listeners);
    return status;
}

static const cli_command proxy_command = {
    .name = "proxy",
    .operands = "",
    .summary = "act as one memcached server, in front of the whole pool",
    .description =
        "Acts as one memcached server, and sends each key to its owner in the pool file. It speaks "
        "the text, meta and binary protocols, so any memcached client can use it. The servers must "
        "run memcached 1.6.13 or later, and the pool file cannot use sasl-file.\n"
        "The proxy reloads the pool file when the file changes, and drops no connection. If the "
        "new file has an error, the proxy logs the error and keeps the last good pool. The log "
        "goes to standard error.\n"
        "An ADDRESS is a port on 127.0.0.1 (11311), an IP address and a port (127.0.0.1:11311 or "
        "[::1]:11311), or the path of a Unix socket with a slash in it (./proxy.sock). With port 0 "
        "the system picks a port, and the log names it. Sockets from systemd replace the default "
        "address, and --listen adds to them.\n"
        "The proxy has no authentication. Listen on an address other than loopback only if you "
        "trust everyone who can reach it.\n"
        "SIGHUP reloads the pool file now. On SIGTERM or SIGINT the proxy stops listening, answers "
        "the requests that have arrived (for up to 5s), deletes the keys whose writes a server "
        "missed (for up to 5s), and exits with 0. A second signal ends it at once. It exits with 2 "
        "if it cannot start.",
    .example =
        "ketama proxy -c ketama.conf --listen 127.0.0.1:11311\n"
        "ketama proxy --listen /run/ketama/proxy.sock --socket-group www-data --metrics 9150",
    .options =
        {CLI_CONFIG_OPTION,
         {"listen", "ADDRESS...",
          "where clients connect; repeat it for more addresses (default: " DEFAULT_ADDRESS ")"},
         {"threads", "N",
          "how many threads serve clients, up to 256; each has one connection to each server "
          "(default: 1)"},
         {"metrics", "ADDRESS",
          "serve /metrics, for Prometheus, and /health over HTTP on this address; /health answers "
          "503 while the proxy is stopping or every server is down, and 200 otherwise"},
         {"no-flush", NULL,
          "refuse flush_all, which would empty every server, including other applications' keys"},
         {"socket-mode", "OCTAL", "the permissions of a Unix socket (default: 0660)"},
         {"socket-group", "GROUP",
          "the group of a Unix socket, by name or number (default: the proxy's group)"},
         {"max-clients", "N",
          "refuse new connections while this many are open (default: 20000, or fewer if ulimit -n "
          "is too low)"},
         {"max-buffered", "SIZE",
          "how much memory each thread may use for requests and replies; when that runs out, the "
          "proxy closes stalled clients and then fails requests for large values (default: 256MiB, "
          "at least 1MiB)"}},
    .run = run,
};

static const cli_command *const commands[] = {&proxy_command};

const cli_group cli_proxy_group = {"Serve other programs", commands, KT_COUNT(commands)};
