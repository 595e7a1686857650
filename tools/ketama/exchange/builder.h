/* Collects directives and servers, and writes them as a pool file. Each part keeps its line of the
 * input, so that errors point there. */
#ifndef CLI_EXCHANGE_BUILDER_H
#define CLI_EXCHANGE_BUILDER_H

#include "base/diag.h"
#include "cli/command.h"
#include "config/config.h"
#include "exchange/spans.h"

/* A server as a reader finds it. What the input lacks is empty. */
typedef struct cli_entry {
    kt_span address;
    kt_span weight;
    kt_span name;
    unsigned line;
} cli_entry;

typedef struct cli_builder_server {
    char *spelling;
    char *address; /* with the port filled in */
    char *host;
    char *weight; /* NULL if none, as is `name` */
    char *name;
    uint16_t port;
    unsigned line;
} cli_builder_server;

typedef struct cli_builder_setting {
    char *value;   /* NULL if it is not set */
    unsigned line; /* 0 if it comes from the command line */
} cli_builder_setting;

/* Starts zeroed but for the first four. */
typedef struct cli_builder {
    const cli_call *call;
    const char *path; /* names the input in messages */
    ketama_diag *diag;
    bool is_quiet; /* a list is read again and again, so its warnings are left out */
    cli_builder_setting settings[KT_DIRECTIVE_COUNT];
    cli_builder_server *servers;
    uint32_t count;
} cli_builder;

#define cli_builder_fail(builder, line, ...) \
    kt_fail_line((builder)->diag, (builder)->path, line, __VA_ARGS__)

/* Refuses a value that contradicts an earlier one. */
ketama_status cli_builder_set(cli_builder *builder, kt_directive_id id, kt_span value,
                              unsigned line);

/* True if the directive is set, and to that value in any case. */
bool cli_builder_has(const cli_builder *builder, kt_directive_id id, const char *value);

/* True once a dialect or an algorithm is set. */
bool cli_builder_has_ring(const cli_builder *builder);

/* True if the dialect is one of those of PHP's memcache extension. */
bool cli_builder_is_php_memcache(const cli_builder *builder);

/* Returns KETAMA_BAD_CONFIG, for an entry that has a weight in its address and another apart. */
ketama_status cli_builder_refuse_two_weights(const cli_builder *builder, const cli_entry *entry);

/* Refuses whatever would not read back from a pool file as this one server. */
ketama_status cli_builder_add(cli_builder *builder, const cli_entry *entry);

/* The same for a host, with no brackets, and a port that come apart. */
ketama_status cli_builder_add_host(cli_builder *builder, cli_entry entry, kt_span host,
                                   uint64_t port);

/* Gives a server a name, in the place of any that it has. */
void cli_builder_name(cli_builder *builder, uint32_t index, const char *format, ...) KT_PRINTF(3);

/* By host and then port, as libmemcached sorts its servers. */
void cli_builder_sort(cli_builder *builder);

/* Returns true if any server had one. */
bool cli_builder_drop_weights(cli_builder *builder);

/* True if the ring is spymemcached's own, which hashes a host name along with its IP address. */
bool cli_builder_hashes_ip(const cli_builder *builder);

/* Adds a server that Java knows as "host/ip:port". */
ketama_status cli_builder_add_resolved(cli_builder *builder, cli_entry entry, kt_span host,
                                       kt_span ip, uint16_t port);

/* Appends the pool file to `out`, and checks it by building the pool. */
ketama_status cli_builder_finish(cli_builder *builder, kt_buffer *out);

void cli_builder_clear(cli_builder *builder);

#endif
