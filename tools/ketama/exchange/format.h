/* Other clients' server lists: the sources that import reads, and the targets that export writes.
 */
#ifndef CLI_EXCHANGE_FORMAT_H
#define CLI_EXCHANGE_FORMAT_H

#include "exchange/draft.h"
#include "exchange/setup.h"

typedef struct cli_source {
    const char *name;
    const char *title; /* completes "Imported from ..." */
    /* True for a line, trimmed, that only this format has. NULL for the one that has none. */
    bool (*owns_line)(kt_span line);
    /* True for a text that no format owns, and that is best read as this one. `draft` has the
     * user's options. May itself be NULL. */
    bool (*resembles)(const cli_draft *draft, kt_span text);
    ketama_status (*read)(cli_draft *draft, kt_span text);
    const char *option; /* the option of import that not every format takes, or NULL */
    bool yields;        /* files of other formats may have its lines too */
    bool has_variables; /* it picks some, and passes over every other line */
} cli_source;

extern const cli_source cli_twemproxy_source;
extern const cli_source cli_libmemcached_source;
extern const cli_source cli_elasticache_source;
extern const cli_source cli_php_session_source;
extern const cli_source cli_django_source;
extern const cli_source cli_nginx_source;
extern const cli_source cli_environment_source;
extern const cli_source cli_list_source;

extern const cli_source *const cli_sources[];
extern const size_t cli_source_count;

/* NULL if there is none. */
const cli_source *cli_source_named(const char *name);

/* The format that `text` is in; NULL if it has lines of more than one. */
const cli_source *cli_source_of(const cli_draft *draft, kt_span text);

/* True for mcrouter's JSON, which has a "servers" line as twemproxy's file does. */
bool cli_is_mcrouter(kt_span text);

typedef struct cli_target {
    const char *name;
    const cli_abilities *abilities;
    /* Why the target has no way to list this server of the pool, or NULL. May itself be NULL. */
    const char *(*objection)(const kt_config *config, const kt_server *server);
    void (*write)(kt_buffer *out, const cli_setup *setup);
    bool is_proxy; /* it has a name and an address of its own */
} cli_target;

extern const cli_target cli_php_target;
extern const cli_target cli_pylibmc_target;
extern const cli_target cli_twemproxy_target;
extern const cli_target cli_libmemcached_target;
extern const cli_target cli_pymemcache_target;
extern const cli_target cli_python_memcached_target;
extern const cli_target cli_php_memcache_target;
extern const cli_target cli_nginx_target;

/* NULL if there is none. */
const cli_target *cli_target_named(const char *name);

#endif
