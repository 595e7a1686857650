/* Directives, `#: key = value`. This layer knows each one's name and type; the layer that uses a
 * value judges it. */
#ifndef KT_CONFIG_DIRECTIVE_H
#define KT_CONFIG_DIRECTIVE_H

#include "base/clock.h"
#include "config/text.h"

typedef enum kt_directive_id {
    KT_DIALECT,
    KT_HASH,
    KT_HASH_TAG,
    KT_LABEL,
    KT_POINTS,
    KT_PIN,
    KT_ALGORITHM,
    KT_TABLE_SIZE,
    KT_UNHASHED_PREFIX,
    KT_SERVERS,
    KT_RELOAD_INTERVAL,
    KT_TIMEOUT,
    KT_TRANSPORT,
    KT_MAX_CONNECTIONS,
    KT_IDLE_TIMEOUT,
    KT_FAILURE_LIMIT,
    KT_RETRY_MIN,
    KT_RETRY_MAX,
    KT_MAX_VALUE_SIZE,
    KT_TLS,
    KT_TLS_CA_FILE,
    KT_TLS_CERT_FILE,
    KT_TLS_KEY_FILE,
    KT_TLS_SERVER_NAME,
    KT_SASL_FILE,
    KT_NAMESPACE,
    KT_NAMESPACE_HASHED,
    KT_HANDOFF_TO,
    KT_HANDOFF_FROM,
    KT_REPLICAS,
    KT_WRITE_QUORUM,
    KT_FAILOVER,
    KT_FAILOVER_TTL,
    KT_HINT_MEMORY,
    KT_HOT_KEYS,
    KT_ROUTE,
    KT_DIRECTIVE_COUNT
} kt_directive_id;

typedef enum kt_value_type {
    KT_VALUE_WORD,
    KT_VALUE_TEXT, /* may hold spaces, as a path does */
    KT_VALUE_NUMBER,
    KT_VALUE_SWITCH,   /* yes is 1, no is 0 */
    KT_VALUE_DURATION, /* a kt_time; off is KT_NEVER */
    KT_VALUE_SIZE,     /* in bytes */
} kt_value_type;

/* What a directive has a say in. */
typedef enum kt_scope {
    KT_SCOPE_PLACEMENT,  /* which server owns a key */
    KT_SCOPE_FILE,       /* how the file is read */
    KT_SCOPE_CONNECTION, /* how the client talks to a server */
    KT_SCOPE_ROUTING,    /* what the client does beyond asking the owner */
} kt_scope;

typedef struct kt_directive {
    const char *name;
    kt_value_type type;
    kt_scope scope;
    bool repeatable;
} kt_directive;

KT_SHARED const kt_directive *kt_directive_of(kt_directive_id id);

/* Reads a value of any type but a word or text. */
bool kt_read_quantity(kt_value_type type, kt_span value, int64_t *number);

/* One directive's line. The spans point into it. */
typedef struct kt_directive_line {
    kt_directive_id id; /* KT_DIRECTIVE_COUNT for an x- directive, which means nothing to us */
    kt_span value;
    int64_t number; /* what a value that is not a word or text comes to */
} kt_directive_line;

typedef enum kt_line_kind {
    KT_LINE_BLANK,
    KT_LINE_COMMENT,
    KT_LINE_DIRECTIVE,
    KT_LINE_SERVER
} kt_line_kind;

kt_line_kind kt_line_kind_of(kt_span content);

ketama_status kt_directive_line_parse(kt_directive_line *directive, const kt_line *line,
                                      const char *path, ketama_diag *diag);

#endif
