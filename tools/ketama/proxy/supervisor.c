#include "proxy/supervisor.h"

#include "cli/figures.h"
#include "cli/output.h"
#include "daemon/log.h"
#include "daemon/prober.h"
#include "daemon/systemd.h"
#include "proxy/reloads.h"
#include "proxy/workers.h"

#include <inttypes.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define TICK (50 * KT_MILLISECOND)
#define TICK_WHILE_STOPPING (5 * KT_MILLISECOND)
#define WARNING_GAP (10 * KT_SECOND)

/* For delivering hints: in all, and while every server that has some stays down. */
#define DELIVERY_TIME (5 * KT_SECOND)
#define TIME_FOR_DOWN_SERVERS (2 * KT_SECOND)

/* For requests whose connections were closed at the end of the drain. */
#define LAST_REQUESTS_TIME KT_SECOND

/* The counters whose rises are logged, as "WHAT: COUNT; ADVICE". */
static const struct {
    proxy_counter counter;
    const char *what;
    const char *advice;
} warnings[] = {
    {PROXY_REJECTED_CONNECTIONS, "connections refused at --max-clients",
     "look for a client that leaks connections, or raise --max-clients"},
    {PROXY_EVICTED_CONNECTIONS, "stalled connections closed at --max-buffered",
     "look for a client that does not read its replies, or raise --max-buffered"},
    {PROXY_FLUSHES, "flush_all commands sent to every server", "--no-flush forbids them"},
    {PROXY_TOO_LARGE, "values refused as too large",
     "store smaller values, or raise max-value-size in the pool file and memcached's -I"},
    {PROXY_NO_MEMORY, "requests that failed for lack of memory",
     "raise --max-buffered, or look for a full server that runs with -M"},
    {PROXY_CLIENT_ERRORS, "requests that were malformed, unknown, forbidden or past a limit",
     "the application's own log may say which"},
    {PROXY_SERVER_ERRORS, "requests that failed at a server",
     "`ketama status --proxy ADDRESS` shows which server"},
};

typedef struct supervisor {
    proxy_service *service;
    proxy_workers *workers;
    ketama_async *async;
    kt_engine *engine;
    kt_prober prober;
    kt_watch signals;
    kt_event tick;
    kt_time next_round;
    bool insists;

    /* By warning: its counter when it was last logged, and when it may be logged again. */
    uint64_t warned_of[KT_COUNT(warnings)];
    kt_time next_warning[KT_COUNT(warnings)];
} supervisor;

/* A line for each would let a client fill the log. */
static void log_warnings(supervisor *self, kt_time now)
{
    for (size_t i = 0; i < KT_COUNT(warnings); i++) {
        if (now < self->next_warning[i])
            continue;
        uint64_t total = proxy_total(self->service, warnings[i].counter);
        if (total == self->warned_of[i])
            continue;
        cli_log(CLI_WARNING, "%s: %" PRIu64 "; %s", warnings[i].what, total - self->warned_of[i],
                warnings[i].advice);
        self->warned_of[i] = total;
        self->next_warning[i] = now + WARNING_GAP;
    }
}

static void tick(kt_event *timer)
{
    supervisor *self = KT_OWNER(timer, supervisor, tick);
    kt_time now = self->engine->now;
    if (now >= self->next_round) {
        self->next_round = now + TICK;
        kt_prober_make_round(&self->prober, self->insists);
        log_warnings(self, now);
        proxy_review_reload(self->service, self->async);
    }
    bool is_stopping = atomic_load(&self->service->is_stopping);
    kt_engine_set_timer(self->engine, timer, now + (is_stopping ? TICK_WHILE_STOPPING : TICK));
}

static void log_undelivered(const kt_target *target)
{
    kt_lock(target->node);
    bool is_lost = kt_backlog_has_private(&target->node->backlog);
    kt_unlock(target->node);
    char folder[PATH_MAX];
    if (is_lost || target->hint_dir == NULL)
        proxy_log_lost_hints(target->server->address);
    else
        cli_log(
            CLI_WARNING,
            "%s missed writes, and the proxy could not delete those keys there before stopping; "
            "the hints stay in %s, and the next client on this host will send the deletes",
            target->server->address, kt_hint_dir_path(target->hint_dir, folder));
}

/* The servers that have pending hints. */
typedef struct hinted_servers {
    size_t count;
    size_t down; /* of those */
} hinted_servers;

/* Names each of them in the log, if `logs`. */
static hinted_servers count_hinted_servers(supervisor *self, bool logs)
{
    kt_rcu_ref ref = kt_async_hold_topology(self->async);
    const kt_topology *topology = ref.value;
    hinted_servers found = {0};
    for (uint32_t i = 0; i < topology->server_count; i++) {
        const kt_target *target = topology->servers[i];
        if (!kt_node_has_pending_hints(target->node))
            continue;
        found.count++;
        found.down += atomic_load(&target->node->is_down);
        if (logs)
            log_undelivered(target);
    }
    kt_async_release_topology(self->async, ref);
    return found;
}

static void log_end(supervisor *self)
{
    count_hinted_servers(self, true);
    log_warnings(self, KT_NEVER);
    cli_log(CLI_INFO, "stopped");
}

/* Other threads are still at work, so nothing can be freed. */
static _Noreturn void end_process(supervisor *self)
{
    log_end(self);
    _exit(CLI_DONE);
}

static void take_signal(kt_watch *watch, short events)
{
    (void)events;
    supervisor *self = KT_OWNER(watch, supervisor, signals);
    struct signalfd_siginfo caught;
    if (read(watch->descriptor, &caught, sizeof caught) != sizeof caught)
        return;
    if (caught.ssi_signo == SIGHUP)
        ketama_client_reload(self->service->client, NULL, NULL);
    else if (atomic_exchange(&self->service->is_stopping, true))
        end_process(self);
}

static void drain(supervisor *self)
{
    size_t clients = atomic_load(&self->service->clients);
    cli_notify("STOPPING=1");
    cli_log(CLI_INFO, "stopping, with %zu client%s connected", clients, cli_plural(clients));
    proxy_workers_stop(self->workers);
    kt_time deadline = kt_now() + PROXY_DRAIN_TIME + LAST_REQUESTS_TIME;
    kt_engine_set_timer(self->engine, &self->tick, kt_now() + TICK_WHILE_STOPPING);
    while (!proxy_workers_have_ended(self->workers) && kt_now() < deadline)
        kt_async_run(self->async);
    if (!proxy_workers_have_ended(self->workers))
        cli_log(CLI_WARNING,
                "some requests are still waiting for a server; stopping without answering them");
}

static void deliver_hints(supervisor *self)
{
    kt_time began = kt_now();
    self->insists = true;
    self->next_round = began;
    for (;; kt_async_run(self->async)) {
        hinted_servers left = count_hinted_servers(self, false);
        kt_time allowed = left.down == left.count ? TIME_FOR_DOWN_SERVERS : DELIVERY_TIME;
        if (left.count == 0 || kt_now() >= began + allowed)
            return;
    }
}

static bool start(supervisor *self, int signals)
{
    ketama_diag diag;
    if (ketama_async_open(&self->async, self->service->client, NULL, &diag) != KETAMA_OK) {
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
        return false;
    }
    self->engine = kt_async_engine(self->async);
    self->prober = cli_prober_of(self->async);
    self->signals.ready = take_signal;
    self->tick.fire = tick;
    kt_engine_watch(self->engine, &self->signals, signals, POLLIN);
    kt_engine_set_timer(self->engine, &self->tick, kt_now());
    return (self->workers = proxy_workers_start(self->service)) != NULL;
}

cli_exit proxy_supervise(proxy_service *service, int signals)
{
    supervisor self = {.service = service};
    if (!start(&self, signals)) {
        cli_stop_listening(&service->listeners);
        _exit(CLI_BAD_INPUT);
    }
    for (size_t i = 0; i < service->listeners.count; i++)
        cli_log(CLI_INFO, "listening on %s", service->listeners.each[i].address);
    cli_notify("READY=1");
    while (!atomic_load(&service->is_stopping))
        kt_async_run(self.async);

    drain(&self);
    deliver_hints(&self);
    if (!proxy_workers_have_ended(self.workers) || self.prober.visits > 0)
        end_process(&self);
    log_end(&self);
    proxy_workers_free(self.workers);
    kt_event_cancel(&self.tick);
    ketama_async_close(self.async);
    return CLI_DONE;
}
