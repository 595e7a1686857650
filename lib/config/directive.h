/* Directives, `#: key = value`. This layer knows each one's name and type; the layer that uses a
 * value judges it. */
#ifndef KT_CONFIG_DIRECTIVE_H
#define KT_CONFIG_DIRECTIVE_H

#include "config/quantity.h"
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
    KT_ANNOUNCE,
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
    KT_HINT_DIR,
    KT_HOT_KEYS,
    KT_ROUTE,
    KT_CELL,
    KT_LEASES,
    KT_LEASE_WAIT,
    KT_REFRESH_AHEAD,
    KT_READ_REPAIR,
    KT_NEAR_CACHE,
    KT_NEAR_CACHE_TTL,
    KT_DIRECTIVE_COUNT
} kt_directive_id;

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
    /* If the value is one of our own words: the - or _ that joins its parts. It may then be typed
     * with either, and in any case. */
    char joiner;
} kt_directive;

KT_SHARED const kt_directive *kt_directive_of(kt_directive_id id);

static inline bool kt_names_a_pool_file(kt_directive_id id)
{
    return id == KT_ROUTE || id == KT_CELL || id == KT_HANDOFF_TO || id == KT_HANDOFF_FROM;
}

/* Takes any case, and _ for -. KT_DIRECTIVE_COUNT if there is none. */
kt_directive_id kt_directive_named(kt_span name);

enum { KT_KEYWORD_SIZE = 40 };

/* One directive's line. The spans point into it or into this, which therefore must not be copied.
 */
typedef struct kt_directive_line {
    kt_directive_id id; /* KT_DIRECTIVE_COUNT for an x- directive, which means nothing to us */
    kt_span written;    /* the value, in the line */
    kt_span value;      /* the same, but one of our own words is spelled as we do */
    int64_t number;     /* what a value that is not a word or text comes to */
    char keyword[KT_KEYWORD_SIZE];
} kt_directive_line;

typedef enum kt_line_kind {
    KT_LINE_BLANK,
    KT_LINE_COMMENT,
    KT_LINE_DIRECTIVE,
    KT_LINE_SERVER
} kt_line_kind;

kt_line_kind kt_line_kind_of(kt_span content);

/* Cuts "key = value # comment" or "key: value". False if it has neither sign. */
bool kt_directive_split(kt_span text, kt_span *name, kt_span *value);

/* Fills in `directive` from a value without its comment. False if that is not of its type. */
bool kt_directive_read(kt_directive_line *directive, kt_directive_id id, kt_span value);

ketama_status kt_directive_line_parse(kt_directive_line *directive, const kt_line *line,
                                      const char *path, ketama_diag *diag);

#endif
