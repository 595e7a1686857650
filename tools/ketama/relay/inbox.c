#include "relay/inbox.h"

#include "admin/hint_feed.h"
#include "cli/output.h"
#include "connection/shared_backlog.h"
#include "daemon/log.h"
#include "etcd/keys.h"
#include "etcd/watch.h"
#include "relay/batch.h"
#include "relay/bookmark.h"
#include "relay/shared_servers.h"

#include <stdlib.h>

#define WARNING_GAP (60 * KT_SECOND)

struct relay_inbox {
    pthread_t thread;
    cli_etcd *etcd;
    const char *own_prefix;
    ketama_client *client;
    relay_pace *pace;
    cli_revision taken; /* the last batch's */
    kt_time next_warning;
};

static bool may_warn(relay_inbox *inbox)
{
    bool may = kt_now() >= inbox->next_warning;
    if (may)
        inbox->next_warning = kt_now() + WARNING_GAP;
    return may;
}

/* Neighbouring misses of one server. */
typedef struct run_of_misses {
    uint64_t server;
    kt_buffer records;
} run_of_misses;

/* A server that this host's file lacks, or keeps no hints for, is skipped. */
static void log_run(relay_inbox *inbox, const kt_topology *topology, run_of_misses *misses)
{
    const kt_target *target = relay_find_server(topology, misses->server);
    if (target != NULL && misses->records.length > 0) {
        kt_hint_log log = kt_hint_log_of(target);
        int error = kt_hint_log_append(&log, kt_buffer_span(&misses->records));
        char folder[PATH_MAX];
        if (error != 0 && may_warn(inbox))
            cli_log(CLI_ERROR,
                    "cannot store other hosts' hints in %s: %s; until you fix that folder, this "
                    "host may read stale values after an outage",
                    kt_hint_dir_path(log.dir, folder), kt_store_error_text(error));
    }
    kt_buffer_clear(&misses->records);
}

/* False if some of it makes no sense. */
static bool take_batch(relay_inbox *inbox, const kt_topology *topology, kt_span batch)
{
    if (!relay_batch_open(&batch))
        return false;
    run_of_misses misses = {0};
    uint64_t server = 0;
    for (kt_record miss; relay_batch_next(&batch, &server, &miss);) {
        if (server != misses.server)
            log_run(inbox, topology, &misses);
        misses.server = server;
        kt_write_relayed_miss(&misses.records, miss);
        cli_need(misses.records.failed ? NULL : &misses);
    }
    log_run(inbox, topology, &misses);
    return batch.length == 0;
}

static void take_item(relay_inbox *inbox, const kt_topology *topology, const cli_etcd_item *item)
{
    size_t prefix_length = strlen(cli_etcd_key(inbox->etcd, RELAY_PREFIX));
    kt_span key = kt_span_of(item->key);
    if (key.length < prefix_length ||
        kt_span_starts(key, cli_etcd_key(inbox->etcd, "%s", inbox->own_prefix)))
        return;
    const char *host = item->key + prefix_length;
    relay_pace_note(inbox->pace, (kt_span){host, strcspn(host, "/")}, kt_now());
    if (!take_batch(inbox, topology, item->value) && may_warn(inbox))
        cli_log(CLI_WARNING,
                "cannot read the hints in the etcd key %s, so skipping them; if that host's agent "
                "is newer, upgrade this one",
                item->key);
}

/* Taking a batch twice would be safe, but would delete values that are fresh by now. */
static void take_items(relay_inbox *inbox, const cli_etcd_result *result, bool is_snapshot)
{
    const char *prefix = cli_etcd_key(inbox->etcd, RELAY_PREFIX);
    kt_rcu_ref ref = kt_rcu_enter(&inbox->client->reloader.rcu);
    const kt_hint_dir *dir = relay_first_folder(ref.value);
    if (is_snapshot && inbox->taken == 0 && dir != NULL)
        inbox->taken = relay_bookmark_read(dir, prefix);
    cli_revision former = inbox->taken;
    if (is_snapshot && result->revision < former)
        inbox->taken = 0; /* etcd has been restored */
    cli_revision after = is_snapshot ? inbox->taken : 0;
    for (size_t i = 0; i < result->count; i++) {
        const cli_etcd_item *item = &result->items[i];
        if (item->deleted || item->revision <= after)
            continue;
        take_item(inbox, ref.value, item);
        inbox->taken = KT_MAX(inbox->taken, item->revision);
    }
    if (inbox->taken != former && dir != NULL)
        relay_bookmark_write(dir, prefix, inbox->taken);
    kt_rcu_leave(&inbox->client->reloader.rcu, ref);
}

/* The agent's main thread logs that etcd is away. */
static void *run(void *context)
{
    relay_inbox *inbox = context;
    cli_etcd_watch *watch = cli_etcd_watch_open(
        inbox->etcd,
        &(cli_watch_options){.key = cli_etcd_key(inbox->etcd, RELAY_PREFIX), .is_prefix = true});
    while (!cli_etcd_is_stopped(inbox->etcd)) {
        cli_etcd_result result = {0};
        ketama_diag diag;
        cli_watch_news news = cli_etcd_watch_next(watch, kt_now() + WARNING_GAP, &result, &diag);
        take_items(inbox, &result, news == CLI_WATCH_SNAPSHOT);
        cli_etcd_result_clear(&result);
    }
    cli_etcd_watch_close(watch);
    return NULL;
}

static void destroy(relay_inbox *inbox)
{
    cli_etcd_close(inbox->etcd);
    free(inbox);
}

relay_inbox *relay_inbox_open(const cli_etcd *etcd, const char *own_prefix, ketama_client *client,
                              relay_pace *pace)
{
    relay_inbox *inbox = cli_need(malloc(sizeof *inbox));
    *inbox = (relay_inbox){
        .etcd = cli_etcd_copy(etcd), .own_prefix = own_prefix, .client = client, .pace = pace};
    if (pthread_create(&inbox->thread, NULL, run, inbox) == 0)
        return inbox;
    destroy(inbox);
    return NULL;
}

void relay_inbox_close(relay_inbox *inbox)
{
    if (inbox == NULL)
        return;
    pthread_join(inbox->thread, NULL);
    destroy(inbox);
}
