#include "etcd/request.h"

#include "base/diag.h"
#include "cli/output.h"
#include "etcd/reply.h"

#include <stdlib.h>

#define FIRST_PAUSE (50 * KT_MILLISECOND)
#define LONGEST_PAUSE KT_SECOND

cli_post_reply *cli_etcd_send(const cli_etcd *etcd, cli_post *post, const char *path,
                              const json_t *request)
{
    char *body = cli_need(json_dumps(request, JSON_COMPACT));
    cli_post_reply *reply = cli_post_start(
        post, &(cli_post_request){.endpoint = &etcd->shared->options.endpoints[etcd->endpoint],
                                  .path = path,
                                  .token = etcd->token,
                                  .body = body,
                                  .connect_timeout = cli_etcd_patience(etcd)});
    free(body);
    return reply;
}

void cli_etcd_fail_over(cli_etcd *etcd)
{
    etcd->endpoint = (etcd->endpoint + 1) % etcd->shared->options.endpoint_count;
}

/* One call, with all its tries. */
typedef struct call {
    cli_etcd *etcd;
    kt_time deadline;
    cli_post_state last; /* how the last try ended */
    ketama_diag diag;
} call;

/* A large reply on a slow link may take all the time that there is, so long as it keeps coming. */
static void await_reply(const call *job, const cli_post_reply *reply)
{
    const cli_etcd *etcd = job->etcd;
    size_t length = 0;
    do {
        length = reply->body.length;
        kt_time give_up = kt_now() + cli_etcd_patience(etcd);
        cli_post_wait(etcd->post, KT_MIN(give_up, job->deadline), etcd->stop);
    } while (reply->state == CLI_POST_RUNNING && reply->body.length > length &&
             kt_now() < job->deadline && !cli_etcd_is_stopped(etcd));
    cli_post_abandon(etcd->post);
}

static ketama_status exchange(call *job, const char *path, const json_t *request, json_t **reply)
{
    cli_etcd *etcd = job->etcd;
    bool has_little_time = kt_now() + cli_etcd_patience(etcd) > job->deadline;
    const cli_post_reply *got = cli_etcd_send(etcd, etcd->post, path, request);
    await_reply(job, got);

    job->last = got->state;
    if (got->state == CLI_POST_DONE) {
        etcd->has_answered = true;
        return cli_etcd_parse(cli_etcd_url(etcd), kt_buffer_span(&got->body), got->http_status,
                              reply, &job->diag);
    }
    if (got->state == CLI_POST_DENIED)
        return kt_fail(&job->diag, KETAMA_DENIED,
                       "TLS with etcd at %s failed: %s; check the URL, --etcd-ca, --etcd-cert and "
                       "--etcd-key",
                       cli_etcd_url(etcd), got->fault);
    /* A last try that our own deadline cut short tells less than the one before. */
    if (got->state == CLI_POST_RUNNING && has_little_time && job->diag.message[0] != '\0')
        return KETAMA_UNAVAILABLE;
    const char *fault = got->state == CLI_POST_RUNNING ? "no answer in time" : got->fault;
    return kt_fail(&job->diag, KETAMA_UNAVAILABLE, "cannot reach etcd at %s: %.*s%s",
                   cli_etcd_url(etcd), KT_SPAN_ARGS(kt_span_trim(kt_span_of(fault))),
                   strstr(fault, "SSL_connect") != NULL
                       ? "; if that member does not use TLS, begin the URL with http"
                       : "; check --etcd, and that etcd is running");
}

static void drop_token(cli_etcd *etcd)
{
    free(etcd->token);
    etcd->token = NULL;
}

/* A token goes into a header as it is. */
static bool is_token(const char *text)
{
    for (const char *at = text; at != NULL && *at != '\0'; at++) {
        if (*at <= ' ' || *at > '~')
            return false;
    }
    return text != NULL;
}

static ketama_status log_in(call *job)
{
    const cli_etcd_options *options = &job->etcd->shared->options;
    drop_token(job->etcd);
    kt_buffer password = cli_etcd_password(options);
    json_t *request = cli_need(
        json_pack("{ss ss%}", "name", options->user, "password", password.data, password.length));
    kt_buffer_clear(&password);
    json_t *reply = NULL;
    ketama_status status = exchange(job, "/v3/auth/authenticate", request, &reply);
    const char *token = json_string_value(json_object_get(reply, "token"));
    if (status == KETAMA_OK && is_token(token))
        job->etcd->token = cli_need(strdup(token));
    else if (status == KETAMA_OK)
        status = kt_fail(&job->diag, KETAMA_PROTOCOL_ERROR,
                         "etcd at %s accepted the login but sent no usable token; check any proxy "
                         "in front of etcd",
                         cli_etcd_url(job->etcd));
    json_decref(reply);
    json_decref(request);
    return status;
}

/* Logs in only when refused, which covers a token that has expired or died with its member, and a
 * cluster that turns its logins on or off while we run. */
static ketama_status try_member(call *job, const char *path, const json_t *request, json_t **reply)
{
    ketama_status status = exchange(job, path, request, reply);
    if (status != KETAMA_DENIED || job->last != CLI_POST_DONE ||
        job->etcd->shared->options.user == NULL)
        return status;
    status = log_in(job);
    return status == KETAMA_OK ? exchange(job, path, request, reply) : status;
}

/* True if what went wrong is the endpoint's own, so that another may do better. */
static bool blames_member(const call *job, ketama_status status)
{
    return status == KETAMA_UNAVAILABLE || status == KETAMA_PROTOCOL_ERROR ||
           job->last == CLI_POST_DENIED;
}

/* Tries each endpoint once. *may_recover is set if it is worth doing so again. */
static ketama_status try_round(call *job, const char *path, const json_t *request, json_t **reply,
                               bool *may_recover)
{
    cli_etcd *etcd = job->etcd;
    size_t left = etcd->shared->options.endpoint_count;
    ketama_status status = KETAMA_OK;
    *may_recover = false;
    do {
        status = try_member(job, path, request, reply);
        if (!blames_member(job, status)) {
            *may_recover = false;
            break;
        }
        /* Where nothing has ever listened, a wrong URL is likelier than a restart. */
        *may_recover |=
            status == KETAMA_UNAVAILABLE && (job->last != CLI_POST_REFUSED || etcd->has_answered);
        cli_etcd_fail_over(etcd);
    } while (--left > 0 && kt_now() < job->deadline);
    return status;
}

ketama_status cli_etcd_request(cli_etcd *etcd, const char *path, json_t *request, json_t **reply,
                               ketama_diag *diag)
{
    *reply = NULL;
    call job = {.etcd = etcd, .deadline = kt_now() + etcd->timeout};
    bool may_recover = false;
    ketama_status status = try_round(&job, path, cli_need(request), reply, &may_recover);
    for (kt_time pause = FIRST_PAUSE; may_recover; pause = KT_MIN(2 * pause, LONGEST_PAUSE)) {
        kt_time next_try = kt_now() + cli_etcd_jitter(etcd, pause);
        if (next_try >= job.deadline || !cli_etcd_pause(etcd, next_try))
            break;
        status = try_round(&job, path, request, reply, &may_recover);
    }
    json_decref(request);
    /* A restored cluster hangs on a token that it has yet to give out, and never refuses it. */
    if (may_recover && !cli_etcd_is_stopped(etcd))
        drop_token(etcd);
    if (status != KETAMA_OK && diag != NULL)
        *diag = job.diag;
    return may_recover ? KETAMA_UNAVAILABLE : status;
}
