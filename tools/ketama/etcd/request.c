#include "etcd/request.h"

#include "base/diag.h"
#include "cli/output.h"
#include "etcd/messages.h"

#include <stdlib.h>

#define FIRST_PAUSE (50 * KT_MILLISECOND)
#define LONGEST_PAUSE KT_SECOND

enum { HTTP_OK = 200, HTTP_SERVER_ERROR = 500 };

typedef enum grpc_code {
    GRPC_ANY = 0,
    GRPC_CANCELLED = 1,
    GRPC_UNKNOWN = 2,
    GRPC_DEADLINE_EXCEEDED = 4,
    GRPC_PERMISSION_DENIED = 7,
    GRPC_INTERNAL = 13,
    GRPC_UNAVAILABLE = 14,
    GRPC_UNAUTHENTICATED = 16,
} grpc_code;

#define SIZE_ADVICE "; make the files smaller, or raise etcd's --max-request-bytes"
#define LOGIN_ADVICE "; check --etcd-user and its password"

/* The first row that matches counts. Words come first, since one code stands for many errors. */
static const struct refusal {
    const char *words;
    grpc_code code;
    ketama_status status;
    const char *advice;
} refusals[] = {
    {"request is too large", GRPC_ANY, KETAMA_TOO_LARGE, SIZE_ADVICE},
    {"message larger than max", GRPC_ANY, KETAMA_TOO_LARGE, SIZE_ADVICE},
    {"too many operations", GRPC_ANY, KETAMA_TOO_LARGE, "; raise etcd's --max-txn-ops"},
    {"lease not found", GRPC_ANY, KETAMA_NOT_FOUND, ""},
    {"database space exceeded", GRPC_ANY, KETAMA_SERVER_ERROR,
     "; compact and defragment etcd, then run `etcdctl alarm disarm`"},
    {"too many requests", GRPC_ANY, KETAMA_UNAVAILABLE, ""},
    {"not leader", GRPC_ANY, KETAMA_UNAVAILABLE, ""},
    {"not capable", GRPC_ANY, KETAMA_UNAVAILABLE, ""},
    {"not supported for learner", GRPC_ANY, KETAMA_UNAVAILABLE, ""},
    {"user name is empty", GRPC_ANY, KETAMA_DENIED, "; give --etcd-user and a password"},
    {"authentication failed", GRPC_ANY, KETAMA_DENIED, LOGIN_ADVICE},
    {"invalid auth token", GRPC_ANY, KETAMA_DENIED, LOGIN_ADVICE},
    {"revision of auth store is old", GRPC_ANY, KETAMA_DENIED, ""},
    {"revision in header is old", GRPC_ANY, KETAMA_DENIED, ""},
    {"CommonName of client", GRPC_ANY, KETAMA_DENIED,
     "; give --etcd-cert a certificate with no common name"},
    {"HTTP request to an HTTPS server", GRPC_ANY, KETAMA_DENIED, "; begin the URL with https"},
    {"", GRPC_UNAUTHENTICATED, KETAMA_DENIED, LOGIN_ADVICE},
    {"", GRPC_PERMISSION_DENIED, KETAMA_DENIED,
     "; give the etcd user a role that can read and write the pool's keys, under /ketama/"},
    {"", GRPC_UNAVAILABLE, KETAMA_UNAVAILABLE, ""},
    {"", GRPC_DEADLINE_EXCEEDED, KETAMA_UNAVAILABLE, ""},
    {"", GRPC_CANCELLED, KETAMA_UNAVAILABLE, ""},
    {"", GRPC_INTERNAL, KETAMA_UNAVAILABLE, ""},
    {"", GRPC_UNKNOWN, KETAMA_UNAVAILABLE, ""}, /* as for a proposal that an election dropped */
};

static const struct refusal *find_refusal(const char *message, int64_t code)
{
    for (size_t i = 0; i < KT_COUNT(refusals); i++) {
        if (strstr(message, refusals[i].words) != NULL &&
            (refusals[i].code == GRPC_ANY || refusals[i].code == code))
            return &refusals[i];
    }
    return NULL;
}

static ketama_status explain(const cli_etcd *etcd, const json_t *whole, kt_span text,
                             long http_status, ketama_diag *diag)
{
    /* A stream wraps its error, and until etcd 3.6 calls the code by another name. */
    const json_t *error = json_object_get(whole, "error");
    error = json_is_object(error) ? error : whole;
    int64_t code =
        KT_MAX(cli_etcd_number_in(error, "code"), cli_etcd_number_in(error, "grpc_code"));
    const char *message = json_string_value(json_object_get(error, "message"));

    char start[200];
    kt_span_split(text, '\n', &text, &(kt_span){0});
    snprintf(start, sizeof start, "%.*s", (int)KT_MIN(text.length, sizeof start), text.start);
    const struct refusal *known = find_refusal(message != NULL ? message : start, code);
    if (known != NULL || (message != NULL && code != GRPC_ANY))
        return kt_fail(diag, known != NULL ? known->status : KETAMA_SERVER_ERROR,
                       "etcd at %s says \"%.200s\"%s", cli_etcd_url(etcd),
                       message != NULL ? message : start, known != NULL ? known->advice : "");
    /* A load balancer answers so while it has no member to ask. */
    if (http_status >= HTTP_SERVER_ERROR)
        return kt_fail(diag, KETAMA_UNAVAILABLE,
                       "etcd at %s answers with HTTP status %ld; check etcd's members, and any "
                       "load balancer in front of them",
                       cli_etcd_url(etcd), http_status);
    return kt_fail(diag, KETAMA_PROTOCOL_ERROR,
                   "%s does not answer as etcd does (HTTP status %ld); --etcd needs the client URL "
                   "of etcd 3.4 or later, with its gRPC gateway on",
                   cli_etcd_url(etcd), http_status);
}

ketama_status cli_etcd_parse(const cli_etcd *etcd, kt_span text, long http_status, json_t **reply,
                             ketama_diag *diag)
{
    json_t *whole = json_loadb(text.start, text.length, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *streamed = json_object_get(whole, "result");
    json_t *message = streamed != NULL ? streamed : whole;
    bool is_good = http_status == HTTP_OK && json_is_object(json_object_get(message, "header"));
    *reply = is_good ? json_incref(message) : NULL;
    ketama_status status = is_good ? KETAMA_OK : explain(etcd, whole, text, http_status, diag);
    json_decref(whole);
    return status;
}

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
        return cli_etcd_parse(etcd, kt_buffer_span(&got->body), got->http_status, reply,
                              &job->diag);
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
    return kt_fail(&job->diag, KETAMA_UNAVAILABLE, "cannot reach etcd at %s: %s%s",
                   cli_etcd_url(etcd), fault,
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
