#include "rollout/waiting.h"

#include "cli/figures.h"
#include "client/note.h"
#include "etcd/reports.h"
#include "live/format.h"
#include "policy/backlog.h"
#include "rollout/chores.h"
#include "rollout/losses.h"
#include "rollout/sight.h"

#include <inttypes.h>
#include <stdlib.h>

/* Most waits are short, and a look at a large fleet is not cheap. */
#define FIRST_GAP (20 * KT_MILLISECOND)
#define LONGEST_GAP KT_SECOND
#define GRACE KT_SECOND /* for news of a file that was only just due, however short --wait is */
#define FIRST_REMARK (3 * KT_SECOND)
#define REMARK_GAP (30 * KT_SECOND)

/* For the clients to notice one sweep, and to say so. */
#define SWEEP_GAP (2 * KT_REVIEW_GAP + KT_NOTE_PERIOD)

#define RECOVERED "the clients had recovered from a server outage"

enum { MOST_NAMES = 10 };

typedef struct wait_state {
    cli_job *job;
    void (*look)(struct wait_state *wait); /* adds what holds it up */
    const char *goal;                      /* completes "--wait ran out before" */
    kt_time earliest;                      /* no look before this can end it */
    kt_time deadline;                      /* a look may put it off */

    const cli_tolerance *tolerance;
    cli_sight sight;
    json_t *missing; /* an object with a member for each host that must be seen to follow */
    bool has_tried_servers;
    kt_time next_sweep;
    cli_exit failure; /* ends the wait */
} wait_state;

/* `host` is NULL if it is no host's fault. */
KT_PRINTF(3) static void hold_up(wait_state *wait, const char *host, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *reason = cli_vformat(format, args);
    va_end(args);
    json_array_append_new(wait->job->holdups,
                          json_pack("{so? so}", "host",
                                    host != NULL ? cli_json_text(kt_span_of(host)) : NULL, "reason",
                                    cli_json_text(kt_span_of(reason))));
    free(reason);
}

/* The caller clears the result. */
static kt_buffer describe(const json_t *holdups)
{
    kt_buffer text = {0};
    size_t count = json_array_size(holdups);
    for (size_t i = 0; i < KT_MIN(count, MOST_NAMES); i++) {
        const json_t *holdup = json_array_get(holdups, i);
        const char *host = json_string_value(json_object_get(holdup, "host"));
        kt_buffer_printf(&text, "%s%s (%s)", i > 0 ? ", " : "",
                         host != NULL ? host : "clients that cannot be seen",
                         json_string_value(json_object_get(holdup, "reason")));
    }
    if (count > MOST_NAMES)
        kt_buffer_printf(&text, " and %zu more", count - MOST_NAMES);
    cli_need(text.data);
    return text;
}

/* Looks come thickest just after the file is due. Before that they only note who is behind. */
static kt_time gap_after(kt_time overdue)
{
    return KT_MIN(overdue < 0 ? -overdue : FIRST_GAP + overdue / 4, LONGEST_GAP);
}

static cli_exit run_wait(wait_state *wait)
{
    cli_job *job = wait->job;
    kt_time began = kt_now();
    wait->deadline = KT_MAX(began + job->wait, wait->earliest + GRACE);
    kt_time next_remark = KT_MAX(began, wait->earliest) + FIRST_REMARK;
    for (;;) {
        kt_time now = kt_now();
        json_array_clear(job->holdups);
        wait->look(wait);
        if (wait->failure != CLI_DONE)
            return wait->failure;
        bool is_held = json_array_size(job->holdups) > 0;
        if (!is_held && now >= wait->earliest)
            return CLI_DONE;
        bool gives_up = now >= KT_MAX(wait->deadline, wait->earliest);
        if (is_held && (gives_up || now >= next_remark)) {
            /* The hosts may be following someone who has taken the pool over. */
            cli_exit status = job->depot.kind->check(&job->depot);
            if (status != CLI_DONE)
                return status;
            kt_buffer names = describe(job->holdups);
            if (gives_up)
                cli_fail(CLI_NEGATIVE, "--wait ran out before %s: %s", wait->goal, names.data);
            else
                cli_note("waiting for %s", names.data);
            kt_buffer_clear(&names);
            next_remark = now + REMARK_GAP;
        }
        if (is_held && gives_up)
            return CLI_NEGATIVE;
        kt_sleep(gap_after(now - KT_MAX(wait->earliest, began)));
    }
}

/* Notes move on from dead servers within a period, so the live ones come to have them all. */
static void judge_gap(wait_state *wait, const cli_clients *clients)
{
    cli_job *job = wait->job;
    if (clients->gap == NULL)
        return;
    if (clients->unanswered > cli_count_given_up(job, job->present) && !wait->has_tried_servers) {
        wait->has_tried_servers = true;
        if (cli_give_up_dead_servers(job))
            wait->earliest =
                KT_MAX(wait->earliest, kt_now() + KT_NOTE_PERIOD + wait->sight.timeout);
    }
    if (clients->unanswered == 0 || clients->unanswered > cli_count_given_up(job, job->present))
        hold_up(wait, NULL, "%s", clients->gap);
}

/* By when every note that was written before the file was due has expired. */
static kt_time end_of_old_notes(const wait_state *wait)
{
    return wait->job->deployed_at + wait->sight.reload + KT_NOTE_TTL * KT_SECOND;
}

/* A note outlives its client, and a library leaves none while it is idle. So a client that stops
 * being seen has mostly ended or gone idle, and will load the file before its next command. But its
 * host is not let off if the client went on with the old file after that was due, or is of a kind
 * that announces even when idle: it may be cut off, and come back two steps behind. */
static bool must_be_seen_again(const wait_state *wait, const cli_client *client)
{
    bool never_idles = strcmp(client->way_in, "proxy") == 0 || strcmp(client->way_in, "async") == 0;
    return never_idles || kt_now() > end_of_old_notes(wait);
}

static void hold_up_for_client(wait_state *wait, const cli_client *client)
{
    hold_up(wait, client->host, "%s still has fingerprint %s%s", client->way_in,
            cli_fingerprint(client->fingerprint),
            client->reload_failed ? ", and its last reload failed" : "");
    if (must_be_seen_again(wait, client))
        json_object_set_new_nocheck(wait->missing, client->host, json_true());
    else /* it may have ended, and then is not to blame however short --wait is */
        wait->deadline = KT_MAX(wait->deadline, end_of_old_notes(wait) + GRACE);
}

/* `seen` gains each host with a note, as true if any of its clients follows. */
static void look_at_notes(wait_state *wait, json_t *seen)
{
    const cli_job *job = wait->job;
    cli_clients clients = cli_take_census(job->present, NULL);
    for (const cli_client *client = clients.list; client < clients.list + clients.count; client++) {
        /* Where the fingerprint stays the same, only a failure shows. */
        bool lags = !cli_tolerates(wait->tolerance, client->fingerprint) ||
                    (!job->needs_handoff && client->reload_failed);
        if (lags)
            hold_up_for_client(wait, client);
        if (!lags || json_object_get(seen, client->host) == NULL)
            json_object_set_new_nocheck(seen, client->host, json_boolean(!lags));
    }
    judge_gap(wait, &clients);
    cli_clients_clear(&clients);
}

static bool agent_follows(const wait_state *wait, const cli_agent_report *report)
{
    bool is_earlier_step = report->fingerprint != wait->tolerance->fingerprints[0] &&
                           cli_tolerates(wait->tolerance, report->fingerprint);
    return cli_agent_follows(report, wait->job->depot.revision) ||
           (report->alive && is_earlier_step);
}

static void look_at_agents(wait_state *wait, json_t *seen)
{
    cli_agent_reports reports;
    ketama_diag diag;
    if (cli_agent_reports_read(wait->job->depot.etcd, &reports, &diag) != KETAMA_OK)
        hold_up(wait, NULL, "%s", diag.message);
    for (const cli_agent_report *report = reports.list; report < reports.list + reports.count;
         report++) {
        bool follows = agent_follows(wait, report);
        json_object_set_new_nocheck(seen, report->host, json_boolean(follows));
        if (!report->alive)
            hold_up(wait, report->host,
                    "agent has stopped reporting; if the host is gone, remove it with `ketama "
                    "clients --forget`");
        else if (!follows)
            hold_up(wait, report->host, "agent is still at revision %" PRId64 "%s%s",
                    report->revision, report->error[0] != '\0' ? ": " : "", report->error);
    }
    cli_agent_reports_clear(&reports);
}

static void look_for_followers(wait_state *wait)
{
    json_t *seen = cli_need(json_object());
    if (wait->job->depot.etcd != NULL)
        look_at_agents(wait, seen);
    look_at_notes(wait, seen);
    const char *host = NULL;
    json_t *unused = NULL;
    void *next = NULL;
    json_object_foreach_safe(wait->missing, next, host, unused)
    {
        const json_t *follows = json_object_get(seen, host);
        if (follows == NULL)
            hold_up(wait, host,
                    "was behind, and is no longer seen; make sure that its clients have stopped, "
                    "because the next run assumes so");
        else if (json_is_true(follows))
            json_object_del(wait->missing, host);
    }
    json_decref(seen);
}

cli_exit cli_await_followers(cli_job *job, const cli_tolerance *tolerance)
{
    cli_sight sight = cli_sight_of(job);
    /* An agent too lets its host's commands end before it reports. */
    bool waits_out_commands = !sight.by_notes || job->depot.etcd != NULL;
    wait_state wait = {.job = job,
                       .look = look_for_followers,
                       .goal = "every host had loaded this step",
                       .earliest = job->deployed_at + sight.reload +
                                   (waits_out_commands ? sight.timeout : 0),
                       .tolerance = tolerance,
                       .sight = sight,
                       .missing = cli_need(json_object())};
    cli_exit status = run_wait(&wait);
    json_decref(wait.missing);
    return status;
}

/* Gives the number of clients that only distrust a server. */
static size_t look_at_hints(wait_state *wait, bool with_distrust)
{
    size_t distrustful = 0;
    cli_clients clients = cli_take_census(wait->job->present, NULL);
    for (const cli_client *client = clients.list; client < clients.list + clients.count; client++) {
        bool distrusts = with_distrust && client->distrusts && !client->owes_hints;
        distrustful += distrusts;
        if (client->owes_hints || distrusts)
            hold_up(wait, client->host, "%s %s", client->way_in,
                    distrusts ? "distrusts a server that missed too many writes; if sweeps do not "
                                "help, restart that server"
                              : "has pending hints for a server that missed writes");
    }
    cli_clients_clear(&clients);
    if (json_array_size(wait->job->holdups) > 0 && !wait->has_tried_servers) {
        wait->has_tried_servers = true;
        cli_give_up_dead_servers(wait->job);
    }
    /* A note does not say which server it means, and hints for a dead one stay pending for good. */
    if (wait->job->options.given_up == NULL)
        return distrustful;
    json_array_clear(wait->job->holdups);
    return 0;
}

static void look_for_hints(wait_state *wait)
{
    look_at_hints(wait, false);
}

static void look_for_trust(wait_state *wait)
{
    if (look_at_hints(wait, true) == 0 || kt_now() < wait->next_sweep)
        return;
    wait->failure = cli_sweep_ahead(wait->job);
    wait->next_sweep = kt_now() + SWEEP_GAP;
}

cli_exit cli_await_hints(cli_job *job)
{
    return run_wait(&(wait_state){.job = job, .look = look_for_hints, .goal = RECOVERED});
}

cli_exit cli_await_trust(cli_job *job, bool is_swept)
{
    return run_wait(&(wait_state){.job = job,
                                  .look = look_for_trust,
                                  .goal = RECOVERED,
                                  .next_sweep = is_swept ? kt_now() + SWEEP_GAP : 0});
}

bool cli_any_client_is_at_step_2(const cli_job *job)
{
    cli_clients clients = cli_take_census(job->present, NULL);
    bool any = false;
    for (size_t i = 0; i < clients.count; i++)
        any |= clients.list[i].step == CLI_STEP_2;
    cli_clients_clear(&clients);
    return any;
}
