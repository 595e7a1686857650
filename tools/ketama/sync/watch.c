#include "sync/watch.h"

#include "base/diag.h"
#include "cli/figures.h"
#include "cli/output.h"
#include "daemon/log.h"
#include "daemon/signals.h"
#include "daemon/systemd.h"
#include "hash/hash.h"
#include "rollout/rollout.h"
#include "route/route_table.h"
#include "sync/attempt.h"
#include "sync/child.h"
#include "sync/watch_lock.h"

#include <signal.h>
#include <unistd.h>

#define DEFAULT_INTERVAL (10 * KT_SECOND)
#define DEFAULT_SETTLE (30 * KT_SECOND)
#define LEAST_INTERVAL (10 * KT_MILLISECOND)
#define LONGEST_BACKOFF (300 * KT_SECOND)

/* Something that can go wrong at every poll, and is logged only when it starts, changes or ends. */
typedef struct trouble {
    const char *consequence; /* follows the message */
    const char *recovery;
    uint64_t digest; /* of its message; 0 while all is well */
} trouble;

typedef struct watch {
    cli_attempt attempt;
    cli_discovery *source;
    cli_watch_lock lock;
    int stop; /* readable once a signal has come */
    kt_time interval;
    kt_time settle;

    uint64_t answer; /* the digest of the last one */
    kt_time answered_since;
    bool is_settled;

    bool is_unfinished; /* a rollout may be */
    uint64_t refused;   /* the digest of the file for which this answer was refused, or 0 */
    kt_time backoff;    /* 0 unless the last attempt failed */
    kt_time next_attempt;

    trouble of_file, of_lookup, of_handoff;
} watch;

/* `message` is NULL if all is well. Returns true if so. */
static bool is_well(trouble *kind, const char *message)
{
    uint64_t digest = message != NULL ? kt_xxh3(message, strlen(message), 0) | 1 : 0;
    if (digest != kind->digest && message != NULL)
        cli_log(CLI_WARNING, "%s. %s", message, kind->consequence);
    else if (digest != kind->digest)
        cli_log(CLI_INFO, "%s", kind->recovery);
    kind->digest = digest;
    return message == NULL;
}

static bool is_stopped_by(const watch *self, kt_time deadline)
{
    struct pollfd wait = {.fd = self->stop, .events = POLLIN};
    kt_poll_until(&wait, 1, deadline);
    return wait.revents != 0;
}

/* The pool file at one poll. */
typedef struct snapshot {
    ketama_pool *pool;
    uint64_t digest; /* of its text, and the placement of all that it names */
} snapshot;

/* Release the pool either way. */
static ketama_status take_snapshot(snapshot *file, const char *path, ketama_diag *diag)
{
    kt_buffer bytes = {0};
    kt_stamp stamp;
    kt_route_table routes = {0};
    ketama_status status = kt_file_read_regular(path, &bytes, &stamp, diag);
    if (status == KETAMA_OK)
        status = kt_pool_build(&file->pool, kt_buffer_span(&bytes), path, diag);
    if (status == KETAMA_OK && file->pool->config.cell_count > 0)
        status = kt_fail_line(
            diag, path, file->pool->config.cells->line,
            "this file has cells, so it has no servers to sync; give one cell's pool file with -c");
    if (status == KETAMA_OK)
        status = kt_route_table_of(&routes, file->pool, diag);
    if (status == KETAMA_OK)
        file->digest = kt_xxh3(bytes.data, bytes.length, routes.fingerprint);
    kt_route_table_clear(&routes);
    kt_buffer_clear(&bytes);
    return status;
}

/* A failed lookup says nothing of the servers, so it does not start the wait again. */
static void take_answer(watch *self, const cli_roster *answer)
{
    uint64_t digest = cli_roster_digest(answer);
    if (digest != self->answer || self->answered_since == 0) {
        cli_log(CLI_INFO, "%s lists %u server%s", self->source->title, answer->count,
                cli_plural(answer->count));
        self->answer = digest;
        self->answered_since = kt_now();
        self->is_settled = false;
    }
    if (!self->is_settled && kt_now() - self->answered_since >= self->settle) {
        /* It may be just what the last attempt lacked. */
        self->is_settled = true;
        self->refused = 0;
        self->backoff = self->next_attempt = 0;
    }
}

static bool differs(const ketama_pool *pool, const cli_roster *answer)
{
    cli_turnover turnover = cli_turnover_of(pool, answer);
    bool result = !cli_turnover_is_none(&turnover);
    cli_turnover_clear(&turnover);
    return result;
}

static int work(void *attempt)
{
    return (int)cli_make_attempt(attempt);
}

static void back_off(watch *self)
{
    self->backoff = KT_MAX(self->interval, KT_MIN(2 * self->backoff, LONGEST_BACKOFF));
    self->next_attempt = kt_now() + self->backoff;
    cli_log(CLI_WARNING, "the rollout did not finish; trying again in %gs",
            (double)self->backoff / KT_SECOND);
}

/* `answer` is NULL only to resume. */
static void try_to_follow(watch *self, const snapshot *file, const cli_roster *answer)
{
    self->attempt.answer = answer;
    int verdict = cli_watch_lock_set_rolling_out(&self->lock, true)
                      ? cli_run_child(work, &self->attempt, self->stop)
                      : CLI_SYNC_FAILED;
    self->attempt.answer = NULL;
    cli_remove_draft(&self->attempt);
    self->is_unfinished = verdict != CLI_SYNCED && verdict != CLI_SYNC_REFUSED;

    snapshot now = {0};
    if (take_snapshot(&now, self->attempt.path, NULL) == KETAMA_OK && !cli_is_in_handoff(now.pool))
        cli_watch_lock_set_rolling_out(&self->lock, false);
    if (verdict == CLI_SYNC_REFUSED) {
        self->refused = file->digest;
        cli_log(
            CLI_WARNING,
            "the change was refused, so the pool is unchanged; trying again when %s or %s changes",
            self->source->title, self->attempt.path);
    } else if (verdict == CLI_SYNCED) {
        self->backoff = 0;
        if (answer != NULL && now.pool != NULL && !differs(now.pool, answer))
            cli_log(CLI_INFO, "%s now matches %s", self->attempt.path, self->source->title);
    } else if (!is_stopped_by(self, 0)) {
        back_off(self);
    }
    ketama_pool_release(now.pool);
}

/* `answer` is NULL unless it has held still. */
static void act(watch *self, const snapshot *file, const cli_roster *answer)
{
    bool is_in_handoff = cli_is_in_handoff(file->pool);
    if (!is_in_handoff)
        cli_watch_lock_set_rolling_out(&self->lock, false); /* an operator may have ended it */
    bool is_foreign = is_in_handoff && !self->lock.is_rolling_out;
    if (!is_well(&self->of_handoff,
                 is_foreign ? "the pool file is in a handoff that this watch did not start" : NULL))
        return;
    bool is_due = answer != NULL && file->digest != self->refused && differs(file->pool, answer);
    if ((is_due || is_in_handoff || self->is_unfinished) && kt_now() >= self->next_attempt)
        try_to_follow(self, file, is_due || is_in_handoff ? answer : NULL);
}

static void poll_once(watch *self)
{
    snapshot file = {0};
    cli_roster answer = {0};
    ketama_diag diag;
    ketama_status status = take_snapshot(&file, self->attempt.path, &diag);
    if (is_well(&self->of_file, status == KETAMA_OK ? NULL : diag.message)) {
        status = cli_discover(self->source, file.pool, self->stop, &answer, &diag);
        if (!is_stopped_by(self, 0)) {
            if (is_well(&self->of_lookup, status == KETAMA_OK ? NULL : diag.message))
                take_answer(self, &answer);
            act(self, &file, status == KETAMA_OK && self->is_settled ? &answer : NULL);
        }
    }
    cli_roster_clear(&answer);
    ketama_pool_release(file.pool);
}

/* Reports bad usage and returns false. */
static bool take_options(watch *self, const cli_call *call)
{
    if (!cli_duration(call, "interval", &self->interval) ||
        !cli_duration(call, "settle", &self->settle) || !cli_rollout_check_options(call))
        return false;
    const char *list = self->source->list;
    kt_stamp stamp = kt_stamp_of(list != NULL ? list : "");
    if (self->interval < LEAST_INTERVAL)
        cli_usage_error(call->command, "--interval must be at least 10ms");
    else if (list != NULL && (strcmp(list, "-") == 0 || kt_stamp_is_special(&stamp)))
        cli_usage_error(call->command,
                        "--watch cannot reread standard input or a pipe; give a LIST that is a "
                        "regular file, --dns NAME or --elasticache ADDRESS");
    else
        return true;
    return false;
}

/* A pool file that is wrong from the start is more likely the wrong one than in the midst of an
 * edit. */
static bool can_read(const char *path)
{
    snapshot file = {0};
    ketama_diag diag;
    ketama_status status = take_snapshot(&file, path, &diag);
    ketama_pool_release(file.pool);
    if (status != KETAMA_OK)
        cli_fail(CLI_BAD_INPUT, "%s", diag.message);
    return status == KETAMA_OK;
}

static cli_exit serve(watch *self)
{
    if ((self->stop = cli_take_signals(CLI_STOP_SIGNALS)) < 0)
        return CLI_BAD_INPUT;
    signal(SIGCHLD, SIG_DFL); /* if it was ignored, no child's verdict could be had */
    cli_log(CLI_INFO, "keeping %s in sync with %s", self->attempt.path, self->source->title);
    cli_notify("READY=1");
    do
        poll_once(self);
    while (!is_stopped_by(self, kt_now() + self->interval));
    cli_notify("STOPPING=1");
    cli_log(CLI_INFO, "stopped%s",
            self->lock.is_rolling_out ? " during a rollout; start the watch again to resume it"
                                      : "");
    close(self->stop);
    return CLI_DONE;
}

cli_exit cli_sync_watch(const cli_call *call, cli_discovery *source, cli_newcomer newcomer)
{
    watch self = {
        .attempt = {call, cli_config_path(call), source, newcomer, NULL},
        .source = source,
        .interval = DEFAULT_INTERVAL,
        .settle = DEFAULT_SETTLE,
        .is_unfinished = true,
        .of_file = {.consequence = "The watch waits until the file is fixed",
                    .recovery = "the pool file is valid again"},
        .of_lookup = {.consequence = "The watch keeps the current servers and tries again",
                      .recovery = "lookups work again"},
        .of_handoff = {.consequence = "The watch waits until that handoff is finished or cancelled",
                       .recovery = "the handoff has ended; syncing again"},
    };
    const char *path = self.attempt.path;
    if (path == NULL || !take_options(&self, call) || !can_read(path))
        return CLI_BAD_INPUT;
    cli_exit status = cli_watch_lock_take(&self.lock, path) ? serve(&self) : CLI_BAD_INPUT;
    cli_watch_lock_release(&self.lock);
    return status;
}
