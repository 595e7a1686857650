#include "etcd/reply.h"

#include "base/diag.h"
#include "etcd/messages.h"

#include <stdio.h>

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
#define HEALTH_ADVICE "; check the cluster with `etcdctl endpoint health`"
#define RACE_ADVICE "; etcd's users or roles changed just then, so try again"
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
    {"too many requests", GRPC_ANY, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"not leader", GRPC_ANY, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"not capable", GRPC_ANY, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"not supported for learner", GRPC_ANY, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"user name is empty", GRPC_ANY, KETAMA_DENIED, "; give --etcd-user and a password"},
    {"authentication failed", GRPC_ANY, KETAMA_DENIED, LOGIN_ADVICE},
    {"invalid auth token", GRPC_ANY, KETAMA_DENIED, LOGIN_ADVICE},
    {"revision of auth store is old", GRPC_ANY, KETAMA_DENIED, RACE_ADVICE},
    {"revision in header is old", GRPC_ANY, KETAMA_DENIED, RACE_ADVICE},
    {"CommonName of client", GRPC_ANY, KETAMA_DENIED,
     "; give --etcd-cert a certificate with no common name"},
    {"HTTP request to an HTTPS server", GRPC_ANY, KETAMA_DENIED, "; begin the URL with https"},
    {"", GRPC_UNAUTHENTICATED, KETAMA_DENIED, LOGIN_ADVICE},
    {"", GRPC_PERMISSION_DENIED, KETAMA_DENIED,
     "; give the etcd user a role that can read and write the pool's keys, under /ketama/"},
    {"", GRPC_UNAVAILABLE, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"", GRPC_DEADLINE_EXCEEDED, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"", GRPC_CANCELLED, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"", GRPC_INTERNAL, KETAMA_UNAVAILABLE, HEALTH_ADVICE},
    {"", GRPC_UNKNOWN, KETAMA_UNAVAILABLE,
     HEALTH_ADVICE}, /* as for a proposal that an election dropped */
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

static ketama_status explain(const char *url, const json_t *whole, kt_span text, long http_status,
                             ketama_diag *diag)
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
                       "etcd at %s says \"%.200s\"%s", url, message != NULL ? message : start,
                       known != NULL ? known->advice : "");
    /* A load balancer answers so while it has no member to ask. */
    if (http_status >= HTTP_SERVER_ERROR)
        return kt_fail(diag, KETAMA_UNAVAILABLE,
                       "etcd at %s answers with HTTP status %ld; check etcd's members, and any "
                       "load balancer in front of them",
                       url, http_status);
    return kt_fail(diag, KETAMA_PROTOCOL_ERROR,
                   "%s does not answer as etcd does (HTTP status %ld); --etcd needs the client URL "
                   "of etcd 3.4 or later, with its gRPC gateway on",
                   url, http_status);
}

ketama_status cli_etcd_parse(const char *url, kt_span text, long http_status, json_t **reply,
                             ketama_diag *diag)
{
    json_t *whole = json_loadb(text.start, text.length, JSON_DISABLE_EOF_CHECK, NULL);
    json_t *streamed = json_object_get(whole, "result");
    json_t *message = streamed != NULL ? streamed : whole;
    bool is_good = http_status == HTTP_OK && json_is_object(json_object_get(message, "header"));
    *reply = is_good ? json_incref(message) : NULL;
    ketama_status status = is_good ? KETAMA_OK : explain(url, whole, text, http_status, diag);
    json_decref(whole);
    return status;
}
