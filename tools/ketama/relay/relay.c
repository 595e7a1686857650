#include "relay/relay.h"

#include "admin/hint_feed.h"
#include "cli/output.h"
#include "client/parting.h"
#include "daemon/log.h"
#include "daemon/prober.h"
#include "relay/batch.h"
#include "relay/inbox.h"
#include "relay/outbox.h"
#include "relay/shared_servers.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define TICK (20 * KT_MILLISECOND)
#define IDLE_TICK (250 * KT_MILLISECOND) /* while there are no hints to relay */

/* The file may change and a hint follow at once, whatever its reload-interval. */
#define LOOK_GAP IDLE_TICK

/* So that a frozen member holds hints up only briefly. */
#define ETCD_TIMEOUT (4 * KT_SECOND)

typedef struct followed_log {
    uint64_t server;
    kt_hint_dir *dir;
    kt_hint_feed feed;
} followed_log;

struct cli_relay {
    pthread_t thread;
    cli_etcd *etcd; /* only to copy, and to tell when to stop */
    const char *path;
    cli_folder_rule *may_make;
    kt_buffer prefix;
    relay_pace pace;

    ketama_client *client;
    kt_stamp refused; /* the file that would not open */
    kt_time next_look;
    relay_inbox *inbox;
    relay_outbox *outbox;
    const kt_hint_dir *announced;
    followed_log *logs; /* by the topology's servers */
    size_t log_count;

    ketama_async *async; /* NULL under SASL */
    kt_prober prober;
    kt_event timer;
    pthread_t courier; /* sends the deletes where the prober cannot, by calls that block */
    bool has_courier;
    int seen_error; /* of the folder */
};

/* Following the hint logs. */

static void close_logs(cli_relay *self)
{
    for (size_t i = 0; i < self->log_count; i++)
        kt_hint_feed_close(&self->logs[i].feed);
    free(self->logs);
}

static bool is_log_of(const followed_log *log, const kt_target *target)
{
    return log->server == target->node->id && log->dir == target->hint_dir;
}

/* A server that stays keeps its feed, so that nothing is relayed twice. */
static void match_logs(cli_relay *self, const kt_topology *topology)
{
    size_t count = topology->server_count;
    size_t same = 0;
    while (same < KT_MIN(count, self->log_count) &&
           is_log_of(&self->logs[same], topology->servers[same]))
        same++;
    if (same == count && count == self->log_count)
        return;
    followed_log *logs = cli_need(calloc(KT_MAX(count, 1), sizeof *logs));
    for (size_t i = 0; i < count; i++) {
        const kt_target *target = topology->servers[i];
        logs[i] = (followed_log){target->node->id, target->hint_dir, KT_NEW_HINT_FEED};
        for (size_t former = 0; former < self->log_count; former++) {
            if (!is_log_of(&self->logs[former], target))
                continue;
            logs[i] = self->logs[former];
            self->logs[former].feed = KT_NEW_HINT_FEED;
        }
    }
    close_logs(self);
    self->logs = logs;
    self->log_count = count;
}

static void queue_miss(void *context, const kt_target *target, const kt_record *miss)
{
    relay_outbox_add(((cli_relay *)context)->outbox, target->node->id, miss);
}

static void announce_folder(cli_relay *self, const kt_hint_dir *dir)
{
    char folder[PATH_MAX];
    if (dir == self->announced)
        return;
    self->announced = dir;
    cli_log(CLI_INFO, "relaying the hints in %s", kt_hint_dir_path(dir, folder));
    if (dir->path[0] == '\0')
        cli_log(CLI_WARNING, "only clients that run as the agent's user share that hint folder; if "
                             "any run as another user, set hint-dir in the pool file");
}

/* False if no thread is to be had, for now. */
static bool open_boxes(cli_relay *self)
{
    if (self->outbox == NULL)
        self->outbox = relay_outbox_open(self->etcd, self->prefix.data, self->client, &self->pace);
    if (self->inbox == NULL)
        self->inbox = relay_inbox_open(self->etcd, self->prefix.data, self->client, &self->pace);
    return self->outbox != NULL && self->inbox != NULL;
}

/* The prober does this, if there is one. */
static void report_folder(cli_relay *self, const kt_hint_dir *dir)
{
    int error = atomic_load(&dir->error);
    char folder[PATH_MAX];
    if (self->async == NULL && error != 0 && error != self->seen_error)
        cli_log_store_error(kt_hint_dir_path(dir, folder), kt_store_error_text(error));
    self->seen_error = error;
}

static void *run_courier(void *context)
{
    cli_relay *self = context;
    while (cli_etcd_pause(self->etcd, kt_now() + IDLE_TICK))
        kt_deliver_hints(&self->client->reloader.rcu);
    return NULL;
}

/* False if the pool shares no hints. */
static bool relay_news(cli_relay *self, const kt_topology *topology)
{
    const kt_hint_dir *dir = relay_first_folder(topology);
    if (dir == NULL || !open_boxes(self))
        return false;
    announce_folder(self, dir);
    match_logs(self, topology);
    for (uint32_t i = 0; i < topology->server_count; i++) {
        if (topology->servers[i]->hint_dir != NULL)
            kt_hint_feed_read(&self->logs[i].feed, topology->servers[i], queue_miss, self);
    }
    relay_outbox_flush(self->outbox);
    report_folder(self, dir);
    if (!self->has_courier &&
        (self->async == NULL || kt_find_sasl(&topology->route_table).setting != NULL))
        self->has_courier = pthread_create(&self->courier, NULL, run_courier, self) == 0;
    return true;
}

/* Returns how long to wait for the next. */
static kt_time make_round(cli_relay *self)
{
    kt_reloader *reloader = &self->client->reloader;
    if (kt_now() >= self->next_look) {
        self->next_look = kt_now() + LOOK_GAP;
        kt_reloader_look(reloader);
    }
    kt_rcu_ref ref = kt_rcu_enter(&reloader->rcu);
    bool has_hints = relay_news(self, ref.value);
    kt_rcu_leave(&reloader->rcu, ref);
    return has_hints ? TICK : IDLE_TICK;
}

/* The thread. */

static void tick(kt_event *timer)
{
    cli_relay *self = KT_OWNER(timer, cli_relay, timer);
    kt_engine *engine = kt_async_engine(self->async);
    if (!cli_etcd_is_stopped(self->etcd))
        kt_prober_make_round(&self->prober, false);
    kt_engine_set_timer(engine, timer, engine->now + make_round(self));
}

static void serve_with_prober(cli_relay *self)
{
    self->prober = cli_prober_of(self->async);
    self->timer.fire = tick;
    kt_engine_set_timer(kt_async_engine(self->async), &self->timer, kt_now());
    while (!cli_etcd_is_stopped(self->etcd) || self->prober.visits > 0)
        kt_async_run(self->async);
    kt_event_cancel(&self->timer);
    ketama_async_close(self->async);
}

static bool is_hosts_choice(const kt_hint_dir *dir)
{
    const char *named = getenv("KETAMA_HINT_DIR");
    char *path = named != NULL ? cli_need(kt_path_absolute(named)) : NULL;
    bool is_chosen = dir->path[0] == '\0' || (path != NULL && strcmp(path, dir->path) == 0);
    free(path);
    return is_chosen;
}

/* A hint-dir comes from etcd, which must not make the agent write wherever it likes. */
static ketama_status vet_folders(void *context, void *value, ketama_diag *diag)
{
    (void)diag;
    const cli_relay *self = context;
    const kt_topology *topology = value;
    for (uint32_t i = 0; i < topology->server_count; i++) {
        kt_hint_dir *dir = topology->servers[i]->hint_dir;
        if (dir != NULL && (i == 0 || dir != topology->servers[i - 1]->hint_dir))
            atomic_store(&dir->only_joins,
                         !is_hosts_choice(dir) && !self->may_make(self->path, dir->path));
    }
    return KETAMA_OK;
}

/* The agent may have yet to write the file. */
static bool open_client(cli_relay *self)
{
    kt_stamp stamp = kt_stamp_of(self->path);
    ketama_diag diag;
    ketama_client_options options = {.size = sizeof options, .context = self};
    if (kt_client_open_vetted(&self->client, self->path, &options, vet_folders, &diag) ==
        KETAMA_OK) {
        kt_client_announce_as(self->client, KT_UNANNOUNCED);
        return true;
    }
    if (!kt_stamp_equal(&stamp, &self->refused))
        cli_log(CLI_WARNING, "cannot relay hints until the pool file loads: %s", diag.message);
    self->refused = stamp;
    return false;
}

static void *run(void *context)
{
    cli_relay *self = context;
    while (!open_client(self)) {
        if (!cli_etcd_pause(self->etcd, kt_now() + IDLE_TICK))
            return NULL;
    }
    if (ketama_async_open(&self->async, self->client, NULL, NULL) == KETAMA_OK)
        serve_with_prober(self);
    while (!cli_etcd_is_stopped(self->etcd))
        cli_etcd_pause(self->etcd, kt_now() + make_round(self));
    if (self->has_courier)
        pthread_join(self->courier, NULL);
    relay_inbox_close(self->inbox);
    relay_outbox_close(self->outbox);
    close_logs(self);
    ketama_client_close(self->client);
    return NULL;
}

static void destroy(cli_relay *relay)
{
    cli_etcd_close(relay->etcd);
    kt_buffer_clear(&relay->prefix);
    free(relay);
}

cli_relay *cli_relay_start(const cli_etcd *etcd, const char *host, const char *path,
                           cli_folder_rule *may_make)
{
    cli_relay *relay = cli_need(calloc(1, sizeof *relay));
    relay->etcd = cli_etcd_copy(etcd);
    relay->path = path;
    relay->may_make = may_make;
    cli_etcd_set_timeout(relay->etcd, ETCD_TIMEOUT);
    kt_buffer_printf(&relay->prefix, RELAY_PREFIX "%s/%08" PRIx32 "/", host, kt_fresh_id());
    cli_need(relay->prefix.data);
    int error = pthread_create(&relay->thread, NULL, run, relay);
    if (error == 0)
        return relay;
    cli_fail(CLI_BAD_INPUT, "cannot start a thread: %s; raise ulimit -u (TasksMax under systemd)",
             kt_errno_text(error));
    destroy(relay);
    return NULL;
}

void cli_relay_finish(cli_relay *relay)
{
    if (relay == NULL)
        return;
    pthread_join(relay->thread, NULL);
    destroy(relay);
}
