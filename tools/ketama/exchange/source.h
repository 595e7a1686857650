/* The formats that import reads, and how to tell them apart. */
#ifndef CLI_EXCHANGE_SOURCE_H
#define CLI_EXCHANGE_SOURCE_H

#include "exchange/builder.h"

typedef struct cli_source {
    const char *name;
    const char *title; /* completes "Imported from ..." */
    /* True for a line, trimmed, that only this format has. NULL for the one that has none. */
    bool (*owns_line)(kt_span line);
    /* True for a text that no format owns, and that is best read as this one. `builder` has the
     * user's options. May itself be NULL. */
    bool (*resembles)(const cli_builder *builder, kt_span text);
    ketama_status (*read)(cli_builder *builder, kt_span text);
    const char *option; /* the option of import that not every format takes, or NULL */
    bool yields;        /* files of other formats may have its lines too */
    bool has_variables; /* it picks some, and skips every other line */
} cli_source;

extern const cli_source cli_twemproxy_source;
extern const cli_source cli_libmemcached_source;
extern const cli_source cli_elasticache_source;
extern const cli_source cli_php_session_source;
extern const cli_source cli_django_source;
extern const cli_source cli_nginx_source;
extern const cli_source cli_environment_source;
extern const cli_source cli_list_source;

/* NULL if there is none. */
const cli_source *cli_source_named(const char *name);

/* The format that `text` is in; NULL if it has lines of more than one. */
const cli_source *cli_source_of(const cli_builder *builder, kt_span text);

/* True for mcrouter's JSON, which has a "servers" line as twemproxy's file does. */
bool cli_is_mcrouter(kt_span text);

#endif
