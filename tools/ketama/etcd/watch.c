#include "etcd/watch.h"

#include "base/diag.h"
#include "cli/output.h"
#include "etcd/messages.h"
#include "etcd/reply.h"
#include "etcd/request.h"

#include <stdlib.h>

#define DEFAULT_CHECK_INTERVAL (10 * KT_SECOND)
#define FIRST_PAUSE (100 * KT_MILLISECOND)
#define LONGEST_PAUSE (5 * KT_SECOND)
/* How much later than a read the stream may tell of the same put. */
#define LONGEST_LAG KT_SECOND

struct cli_etcd_watch {
    cli_etcd *etcd;
    char *key;
    bool is_prefix;
    kt_time check_interval;

    cli_post *post;
    cli_post_reply *stream; /* NULL during a break */
    size_t endpoint;        /* the stream's */
    size_t scanned;         /* this much of its body has no line end */
    kt_time started;

    bool resumes;         /* it starts after `seen`, with no snapshot */
    cli_revision seen;    /* the caller knows of all up to here */
    cli_revision awaited; /* a check found this put, which the stream must bring */
    kt_time due;          /* of the next start or check */
    kt_time pause;
};

cli_etcd_watch *cli_etcd_watch_open(cli_etcd *etcd, const cli_watch_options *options)
{
    cli_etcd_watch *watch = cli_need(malloc(sizeof *watch));
    *watch =
        (cli_etcd_watch){.etcd = etcd,
                         .key = cli_need(strdup(options->key)),
                         .is_prefix = options->is_prefix,
                         .check_interval = options->check_interval > 0 ? options->check_interval
                                                                       : DEFAULT_CHECK_INTERVAL,
                         .post = cli_post_open(&etcd->shared->options),
                         .resumes = options->from > 0,
                         .seen = options->from - 1,
                         .pause = FIRST_PAUSE};
    return watch;
}

void cli_etcd_watch_close(cli_etcd_watch *watch)
{
    if (watch == NULL)
        return;
    cli_post_close(watch->post);
    free(watch->key);
    free(watch);
}

static void schedule_check(cli_etcd_watch *watch)
{
    watch->due = kt_now() + cli_etcd_jitter(watch->etcd, watch->check_interval);
}

/* Reads the name of one key that was put after all that we have seen, if there is any. */
static ketama_status look_for_news(cli_etcd_watch *watch, ketama_diag *diag)
{
    json_t *request = cli_etcd_keys(watch->key, watch->is_prefix);
    json_object_set_new(request, "min_mod_revision", cli_etcd_number(watch->seen + 1));
    json_object_set_new(request, "keys_only", json_true());
    json_object_set_new(request, "limit", cli_etcd_number(1));
    json_t *reply = NULL;
    ketama_status status = cli_etcd_request(watch->etcd, "/v3/kv/range", request, &reply, diag);
    watch->awaited =
        cli_etcd_number_in(json_array_get(json_object_get(reply, "kvs"), 0), "mod_revision");
    if (status == KETAMA_OK && cli_etcd_revision_in(reply) < watch->seen) {
        watch->resumes = false;
        status = kt_fail(diag, KETAMA_UNAVAILABLE,
                         "etcd has gone back to an earlier revision, as after a restore");
    }
    json_decref(reply);
    return status;
}

/* Either read also finds a member that works, and logs in. */
static ketama_status start(cli_etcd_watch *watch, cli_watch_news *news, cli_etcd_result *result,
                           ketama_diag *diag)
{
    ketama_status status = watch->resumes ? look_for_news(watch, diag)
                                          : (watch->is_prefix ? cli_etcd_range : cli_etcd_get)(
                                                watch->etcd, watch->key, result, diag);
    if (status != KETAMA_OK)
        return status;
    if (!watch->resumes) {
        watch->seen = result->revision;
        *news = CLI_WATCH_SNAPSHOT;
    }
    json_t *keys = cli_etcd_keys(watch->key, watch->is_prefix);
    json_object_set_new(keys, "start_revision", cli_etcd_number(watch->seen + 1));
    json_t *request = cli_need(json_pack("{so}", "create_request", keys));
    watch->stream = cli_etcd_send(watch->etcd, watch->post, "/v3/watch", request);
    json_decref(request);
    /* It must connect now. Once the caller is back, a restored cluster could be there instead. */
    cli_post_wait(watch->post, kt_now() + cli_etcd_patience(watch->etcd), watch->etcd->stop);
    watch->endpoint = watch->etcd->endpoint;
    watch->started = kt_now();
    watch->scanned = 0;
    watch->resumes = false;
    watch->awaited = 0;
    schedule_check(watch);
    return KETAMA_OK;
}

static ketama_status take_message(cli_etcd_watch *watch, kt_span line, cli_etcd_result *result,
                                  ketama_diag *diag)
{
    json_t *message = NULL;
    ketama_status status =
        cli_etcd_parse(cli_etcd_url(watch->etcd), line, watch->stream->http_status, &message, diag);
    if (json_is_true(json_object_get(message, "canceled"))) {
        const char *reason = json_string_value(json_object_get(message, "cancel_reason"));
        status = kt_fail(diag, KETAMA_UNAVAILABLE, "etcd at %s cancelled the watch: %s",
                         cli_etcd_url(watch->etcd),
                         reason != NULL ? reason : "its history was compacted");
    }
    const json_t *events = json_object_get(message, "events");
    for (size_t i = 0; i < json_array_size(events) && status == KETAMA_OK; i++) {
        const json_t *event = json_array_get(events, i);
        const char *type = json_string_value(json_object_get(event, "type"));
        status = cli_etcd_take_item(result, json_object_get(event, "kv"),
                                    type != NULL && strcmp(type, "DELETE") == 0, diag);
    }
    json_decref(message);
    return status;
}

/* Takes each whole line that has come. */
static ketama_status take_messages(cli_etcd_watch *watch, cli_etcd_result *result,
                                   ketama_diag *diag)
{
    kt_buffer *body = &watch->stream->body;
    kt_span rest = kt_buffer_span(body);
    bool has_line = memchr(rest.start + watch->scanned, '\n', rest.length - watch->scanned) != NULL;
    watch->scanned = rest.length;
    if (!has_line)
        return KETAMA_OK;

    ketama_status status = KETAMA_OK;
    for (kt_span line, tail; status == KETAMA_OK && kt_span_split(rest, '\n', &line, &tail);) {
        status = take_message(watch, line, result, diag);
        rest = tail;
    }
    kt_buffer unfinished = {0};
    kt_buffer_append(&unfinished, rest.start, rest.length);
    kt_buffer_clear(body);
    *body = unfinished;
    watch->scanned = body->length;
    return status;
}

/* The error that ends a stream has no line end. */
static ketama_status explain_end(cli_etcd_watch *watch, cli_etcd_result *result, ketama_diag *diag)
{
    kt_span last = kt_buffer_span(&watch->stream->body);
    ketama_status status = watch->stream->state == CLI_POST_DONE && last.length > 0
                               ? take_message(watch, last, result, diag)
                               : KETAMA_OK;
    if (status != KETAMA_OK)
        return status;
    return kt_fail(diag, KETAMA_UNAVAILABLE, "the connection to etcd at %s was cut",
                   cli_etcd_url(watch->etcd));
}

static ketama_status receive(cli_etcd_watch *watch, kt_time deadline, cli_watch_news *news,
                             cli_etcd_result *result, ketama_diag *diag)
{
    if (watch->scanned == watch->stream->body.length)
        cli_post_wait(watch->post, KT_MIN(deadline, watch->due), watch->etcd->stop);
    ketama_status status = take_messages(watch, result, diag);
    if (status == KETAMA_OK && result->count > 0) {
        watch->seen = result->revision = result->items[result->count - 1].revision;
        *news = CLI_WATCH_CHANGES;
        schedule_check(watch);
    } else if (status == KETAMA_OK && watch->stream->state != CLI_POST_RUNNING) {
        status = explain_end(watch, result, diag);
    }
    return status;
}

static ketama_status check(cli_etcd_watch *watch, ketama_diag *diag)
{
    if (watch->awaited > watch->seen) {
        kt_diag_write(diag, NULL, 0, "etcd at %s stopped sending changes",
                      cli_etcd_url(watch->etcd));
        cli_etcd_fail_over(watch->etcd);
        return KETAMA_UNAVAILABLE;
    }
    ketama_status status = look_for_news(watch, diag);
    schedule_check(watch);
    if (watch->awaited > watch->seen)
        watch->due = kt_now() + LONGEST_LAG;
    return status;
}

static ketama_status step(cli_etcd_watch *watch, kt_time deadline, cli_watch_news *news,
                          cli_etcd_result *result, ketama_diag *diag)
{
    if (watch->stream == NULL) {
        bool is_due =
            cli_etcd_pause(watch->etcd, KT_MIN(deadline, watch->due)) && kt_now() >= watch->due;
        return is_due ? start(watch, news, result, diag) : KETAMA_OK;
    }
    /* A member that has failed another call may well have frozen. */
    if (watch->endpoint != watch->etcd->endpoint)
        return kt_fail(diag, KETAMA_UNAVAILABLE, "etcd at %s stopped answering",
                       watch->etcd->shared->options.endpoints[watch->endpoint].url);
    ketama_status status = receive(watch, deadline, news, result, diag);
    return status == KETAMA_OK && kt_now() >= watch->due && *news == CLI_WATCH_QUIET
               ? check(watch, diag)
               : status;
}

/* Only a stream that lasted shows that the trouble before it is over. */
static void take_a_break(cli_etcd_watch *watch)
{
    if (watch->stream != NULL && kt_now() - watch->started > watch->pause)
        watch->pause = FIRST_PAUSE;
    cli_post_abandon(watch->post);
    watch->stream = NULL;
    watch->due = kt_now() + cli_etcd_jitter(watch->etcd, watch->pause);
    watch->pause = KT_MIN(2 * watch->pause, LONGEST_PAUSE);
}

cli_watch_news cli_etcd_watch_next(cli_etcd_watch *watch, kt_time deadline, cli_etcd_result *result,
                                   ketama_diag *diag)
{
    *result = (cli_etcd_result){0};
    cli_watch_news news = CLI_WATCH_QUIET;
    ketama_status status = KETAMA_OK;
    do
        status = step(watch, deadline, &news, result, diag);
    while (status == KETAMA_OK && news == CLI_WATCH_QUIET && kt_now() < deadline &&
           !cli_etcd_is_stopped(watch->etcd));
    if (status == KETAMA_OK)
        return news;
    cli_etcd_result_clear(result);
    take_a_break(watch);
    return cli_etcd_is_stopped(watch->etcd) ? CLI_WATCH_QUIET : CLI_WATCH_FAILED;
}
