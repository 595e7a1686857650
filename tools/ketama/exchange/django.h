/* Reading one cache of Django's settings: what its servers and its backend's options share. */
#ifndef CLI_EXCHANGE_DJANGO_H
#define CLI_EXCHANGE_DJANGO_H

#include "exchange/python.h"

typedef struct cli_django {
    cli_builder *builder;
    cli_py module;
    kt_buffer text; /* of the string that was read last */
} cli_django;

/* The value for `key` among the items, with any variable looked up. */
static inline cli_py cli_django_find(const cli_django *reader, cli_py items, const char *key)
{
    return cli_py_resolve(reader->module, cli_py_find(items, key));
}

/* True unless the value for `key` is absent, None, False or 0. */
bool cli_django_is_set(const cli_django *reader, cli_py items, const char *key);

/* The line of a value, or 0 if it is absent. */
static inline unsigned cli_django_line(cli_py value)
{
    return cli_py_is_absent(value) ? 0 : value.start->line;
}

/* Returns KETAMA_BAD_CONFIG, and blames `line` for changing the variable. */
ketama_status cli_django_refuse_change(const cli_django *reader, kt_span name, unsigned line);

/* Refuses a variable that the module sets, if it may change it too. */
ketama_status cli_django_check_variable(const cli_django *reader, kt_span name);

/* Each refuses a value that is computed, calling it `what`, and leaves the result alone if the
 * value is absent. A string lasts until the next is read. */
ketama_status cli_django_string(cli_django *reader, cli_py value, const char *what, kt_span *text);
ketama_status cli_django_number(cli_django *reader, cli_py value, const char *what,
                                uint64_t *number);
ketama_status cli_django_dict(cli_django *reader, cli_py value, const char *what, cli_py *items);

typedef struct cli_django_backend {
    const char *class_name;
    /* Sets the ring by the items of OPTIONS, once the servers are listed. */
    ketama_status (*settle)(cli_django *reader, cli_py options, unsigned line);
    bool pairs_have_ports; /* (HOST, PORT), and not (ADDRESS, WEIGHT) */
} cli_django_backend;

/* The client behind a BACKEND such as "django.core.cache.backends.memcached.PyLibMCCache", or NULL.
 */
const cli_django_backend *cli_django_backend_named(kt_span dotted_path);

#endif
