#include "fleet/follower.h"

#include "base/diag.h"
#include "cli/figures.h"
#include "daemon/log.h"
#include "daemon/systemd.h"
#include "etcd/keys.h"
#include "etcd/watch.h"
#include "fleet/presence.h"

#include <inttypes.h>
#include <malloc.h>
#include <stdio.h>
#include <unistd.h>

#define LOOK_INTERVAL KT_SECOND /* for edits on this host */
#define FIRST_PAUSE (250 * KT_MILLISECOND)
#define LONGEST_PAUSE (10 * KT_SECOND)
#define COMPLAINT_INTERVAL (60 * KT_SECOND)

/* What has become of the pool that etcd holds. */
typedef enum phase {
    UNUSABLE,  /* there is none, or it makes no sense */
    WANTED,    /* it is not in place yet */
    INSTALLED, /* clients may not have seen it yet */
    LOADED,
} phase;

typedef struct follower {
    cli_etcd *etcd;
    cli_site *site;
    cli_presence *presence;
    bool in_touch;
    bool is_ready;
    kt_time next_complaint; /* 0 unless the watch has failed */

    cli_publication publication;
    phase phase;
    kt_time due; /* of the next try to install, or look for edits */
    kt_time pause;
    cli_agent_report report;
    ketama_diag error; /* the report's */
} follower;

/* `message` goes into the report, and "" clears it. The log also has what the agent does meanwhile.
 */
static void set_error(follower *self, const char *message, const char *meanwhile)
{
    if (strcmp(self->error.message, message) == 0)
        return;
    if (message[0] != '\0')
        cli_log(CLI_ERROR, "%s. %s", message, meanwhile);
    snprintf(self->error.message, sizeof self->error.message, "%s", message);
}

static void want(follower *self)
{
    self->phase = WANTED;
    self->due = 0;
    self->pause = FIRST_PAUSE;
}

static void withdraw_claim(follower *self)
{
    self->report.revision = 0;
    self->report.fingerprint = 0;
}

/* `item` is NULL if etcd has no such key. */
static void take_publication(follower *self, const cli_etcd_item *item)
{
    cli_publication next = {0};
    ketama_diag diag;
    ketama_status status =
        item == NULL || item->deleted
            ? kt_fail(&diag, KETAMA_NOT_FOUND, CLI_UNPUBLISHED_FORMAT, cli_etcd_pool(self->etcd))
            : cli_publication_decode(&next, item->value, item->revision, &diag);
    bool is_known = status == KETAMA_OK && next.revision == self->publication.revision &&
                    next.time == self->publication.time;
    cli_publication_clear(&self->publication);
    self->publication = next;
    if (is_known)
        return;
    /* After a restore, the number that we report may come to stand for other files. */
    if (next.revision <= self->report.revision && status == KETAMA_OK)
        withdraw_claim(self);
    self->report.ahead = status == KETAMA_OK && cli_site_is_ahead_of(self->site, &next);
    if (status == KETAMA_OK) {
        want(self);
    } else {
        self->phase = UNUSABLE;
        set_error(self, diag.message,
                  "The agent leaves the files as they are until the next publish");
    }
}

static void install(follower *self)
{
    ketama_diag diag;
    bool wrote = false;
    if (cli_site_install(self->site, &self->publication, &wrote, &diag) != KETAMA_OK) {
        set_error(self, diag.message, "The agent keeps retrying");
        self->due = kt_now() + self->pause;
        self->pause = KT_MIN(2 * self->pause, LONGEST_PAUSE);
        return;
    }
    cli_log(CLI_INFO, "%s revision %" PRId64 ", fingerprint %s", wrote ? "wrote" : "already has",
            self->publication.revision, cli_fingerprint(self->publication.bundle.fingerprint));
    set_error(self,
              cli_site_loaded_at(self->site) < KT_NEVER
                  ? ""
                  : "running clients will not reload, because their pool file had reload-interval "
                    "= off; restart them, and then the agent",
              "Until then, this host holds up any rollout");
    self->phase = INSTALLED;
    self->due = kt_now() + LOOK_INTERVAL;
}

static void look_for_edits(follower *self)
{
    self->due = kt_now() + LOOK_INTERVAL;
    if (!cli_site_was_edited(self->site))
        return;
    cli_log(CLI_WARNING,
            "%s or a file that it names was changed on this host; putting revision %" PRId64
            " back, and saving any edited file in %s. To change the pool, use `ketama publish`",
            cli_site_path(self->site), self->publication.revision,
            cli_site_edits_folder(self->site));
    withdraw_claim(self);
    want(self);
}

static bool has_been_loaded(const follower *self)
{
    return self->phase == INSTALLED && kt_now() >= cli_site_loaded_at(self->site);
}

/* Loading a large pool, here or in the relay's thread, takes far more than idling does. */
static void give_back_memory(void)
{
#ifdef M_TRIM_THRESHOLD
    malloc_trim(0);
#endif
}

/* Returns when there is more to do. */
static kt_time tend(follower *self)
{
    if (has_been_loaded(self) || (self->phase >= INSTALLED && kt_now() >= self->due))
        look_for_edits(self);
    if (self->phase == WANTED && kt_now() >= self->due)
        install(self);
    if (has_been_loaded(self)) {
        self->phase = LOADED;
        self->report.revision = self->publication.revision;
        self->report.fingerprint = self->publication.bundle.fingerprint;
        cli_site_tidy(self->site, &self->publication.bundle);
    }
    kt_time next = cli_presence_keep(self->presence, &self->report);
    give_back_memory();
    if (self->phase == INSTALLED)
        next = KT_MIN(next, cli_site_loaded_at(self->site));
    return self->phase != UNUSABLE ? KT_MIN(next, self->due) : next;
}

static void lose_touch(follower *self, const ketama_diag *why)
{
    self->in_touch = false;
    if (kt_now() < self->next_complaint)
        return;
    cli_log(CLI_WARNING, "%s. The agent keeps retrying, and the files stay as they are",
            why->message);
    self->next_complaint = kt_now() + COMPLAINT_INTERVAL;
}

static void regain_touch(follower *self)
{
    if (self->next_complaint > 0)
        cli_log(CLI_INFO, "etcd answers again");
    self->next_complaint = 0;
    self->in_touch = true;
    cli_presence_recheck(self->presence);
}

static void await_news(follower *self, cli_etcd_watch *watch, kt_time deadline)
{
    cli_etcd_result result;
    ketama_diag diag;
    cli_watch_news news = cli_etcd_watch_next(watch, deadline, &result, &diag);
    if (news == CLI_WATCH_FAILED)
        lose_touch(self, &diag);
    if (news == CLI_WATCH_SNAPSHOT)
        regain_touch(self);
    if (news == CLI_WATCH_SNAPSHOT || news == CLI_WATCH_CHANGES)
        take_publication(self, result.count > 0 ? &result.items[result.count - 1] : NULL);
    cli_etcd_result_clear(&result);
}

void cli_follow(cli_etcd *etcd, cli_site *site, const char *host, kt_time ttl)
{
    const char *path = cli_site_path(site);
    follower self = {.etcd = etcd,
                     .site = site,
                     .presence = cli_presence_open(etcd, host, path, ttl),
                     .report = {.host = host, .release = PACKAGE_VERSION, .file = path}};
    self.report.error = self.error.message;
    cli_etcd_watch *watch = cli_etcd_watch_open(
        etcd, &(cli_watch_options){.key = cli_etcd_key(etcd, "pool"), .check_interval = ttl / 2});
    for (kt_time next = KT_NEVER; !cli_etcd_is_stopped(etcd);) {
        await_news(&self, watch, next);
        /* Out of touch, an edit stays: it may be the only way left to change the pool. */
        next = self.in_touch ? tend(&self) : KT_NEVER;
        if (!self.is_ready && access(path, F_OK) == 0) {
            self.is_ready = true;
            cli_notify("READY=1");
        }
    }
    cli_notify("STOPPING=1");
    cli_etcd_watch_close(watch);
    cli_presence_close(self.presence);
    cli_publication_clear(&self.publication);
}
