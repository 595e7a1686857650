#include "exchange/url.h"

#include "base/secret.h"
#include "exchange/remarks.h"

typedef struct scheme {
    const char *prefix;
    const char *objection; /* NULL if there is none */
} scheme;

#define NEEDS_TLS "write it as memcached://, and add \"#: tls = yes\" to the pool file"

/* The first that fits is taken. Those without slashes are python-memcached's and pylibmc's. */
static const scheme schemes[] = {
    {"memcached://", NULL},
    {"memcache://", NULL},
    {"pymemcache://", NULL},
    {"pylibmc://", NULL},
    {"tcp://", NULL},
    {"unix://", NULL},
    {"memcacheds://", NEEDS_TLS},
    {"tls://", NEEDS_TLS},
    {"ssl://", NEEDS_TLS},
    {"memcached:", NULL},
    {"unix:", NULL},
    {"inet:", NULL},
    {"inet6:", NULL},
    {"udp:", "ketama does not support UDP; give the server's TCP address"},
};

/* These concern only a client's own connections. */
#define CONNECTION_PARAMETERS                                                              \
    "binary_protocol connect_timeout lazy no_block persistent persistent_id recv_timeout " \
    "retry_interval retry_timeout send_timeout serializer tcp_nodelay timeout udp_port"

static bool starts_with_port(kt_span text)
{
    kt_span port;
    kt_span weight;
    uint64_t number = 0;
    kt_span_split(text, ':', &port, &weight);
    return kt_span_to_number(port, UINT64_MAX, &number);
}

static const scheme *scheme_of(kt_span word)
{
    for (const scheme *row = schemes; row < schemes + KT_COUNT(schemes); row++) {
        if (!kt_span_starts_any_case(word, row->prefix))
            continue;
        kt_span rest = kt_span_skip(word, strlen(row->prefix));
        return strchr(row->prefix, '/') == NULL && starts_with_port(rest) ? NULL : row;
    }
    return NULL;
}

static bool has_slashes(kt_span word)
{
    return !kt_span_starts(word, "/") && cli_span_contains(word, "://");
}

bool cli_is_url(kt_span word)
{
    return scheme_of(word) != NULL || has_slashes(word);
}

/* Symfony lists further servers as host[ADDRESS]=WEIGHT. Empty for any other parameter. */
static kt_span further_server(kt_span name)
{
    if (!kt_span_starts(name, "host[") || kt_span_end(name)[-1] != ']')
        return kt_span_of("");
    return kt_span_between(name.start + strlen("host["), kt_span_end(name) - 1);
}

static bool next_parameter(kt_span *query, kt_span *name, kt_span *value)
{
    kt_span parameter;
    bool any = query->length > 0;
    kt_span_split(*query, '&', &parameter, query);
    kt_span_split(parameter, '=', name, value);
    return any;
}

static ketama_status take_parameters(cli_builder *builder, cli_entry *entry, kt_span query)
{
    for (kt_span name, value; next_parameter(&query, &name, &value);) {
        if (name.length == 0 || cli_span_is_one_of(name, CONNECTION_PARAMETERS) ||
            further_server(name).length > 0)
            continue;
        if (!kt_span_is(name, "weight"))
            return cli_refuse_unknown(builder, entry->line, "parameter", name);
        if (value.length == 0)
            return cli_builder_fail(builder, entry->line,
                                    "\"%.*s\" has an empty weight; write ?weight=N",
                                    KT_SPAN_ARGS(entry->address));
        if (entry->weight.length > 0)
            return cli_builder_refuse_two_weights(builder, entry);
        entry->weight = value;
    }
    return KETAMA_OK;
}

/* PHP gives a socket the port 0, and Symfony an empty one. */
static ketama_status add_socket(cli_builder *builder, cli_entry entry)
{
    kt_span path;
    kt_span port;
    if (cli_split_last(entry.address, ':', &path, &port) &&
        (port.length == 0 || kt_span_is(port, "0")))
        entry.address = path;
    return cli_builder_add(builder, &entry);
}

static ketama_status add_address(cli_builder *builder, cli_entry entry)
{
    if (kt_span_starts(entry.address, "/"))
        return add_socket(builder, entry);
    kt_span path;
    kt_span_split(entry.address, '/', &entry.address, &path);
    if (path.length > 0)
        return cli_builder_fail(
            builder, entry.line,
            "a memcached URL cannot have the path /%.*s; remove it, or if it is "
            "a weight, write ?weight=N",
            KT_SPAN_ARGS(path));
    return cli_builder_add(builder, &entry);
}

static ketama_status add_further_servers(cli_builder *builder, kt_span query, unsigned line)
{
    ketama_status status = KETAMA_OK;
    for (kt_span name, value; status == KETAMA_OK && next_parameter(&query, &name, &value);) {
        cli_entry entry = {.address = further_server(name), .weight = value, .line = line};
        if (entry.address.length > 0)
            status = add_address(builder, entry);
    }
    return status;
}

ketama_status cli_add_url(cli_builder *builder, cli_entry entry)
{
    kt_span url = entry.address;
    if (kt_find_password(url).length > 0)
        return cli_refuse_password(builder, entry.line);
    if (!cli_is_url(url))
        return cli_builder_add(builder, &entry);
    const scheme *kind = scheme_of(url);
    if (kind == NULL || kind->objection != NULL)
        return cli_builder_fail(builder, entry.line, "cannot use \"%.*s\": %s", KT_SPAN_ARGS(url),
                                kind != NULL ? kind->objection
                                             : "expected memcached://, tcp:// or unix:");
    kt_span query;
    kt_span_split(kt_span_skip(url, strlen(kind->prefix)), '?', &entry.address, &query);
    if (kt_span_starts(kt_span_of(kind->prefix), "unix:") && !kt_span_starts(entry.address, "/"))
        return cli_builder_fail(builder, entry.line,
                                "\"%.*s\" needs the socket's absolute path, as in unix:/run/m.sock",
                                KT_SPAN_ARGS(url));

    uint32_t before = builder->count;
    ketama_status status = take_parameters(builder, &entry, query);
    if (status == KETAMA_OK && entry.address.length > 0)
        status = add_address(builder, entry);
    if (status == KETAMA_OK)
        status = add_further_servers(builder, query, entry.line);
    if (status == KETAMA_OK && builder->count == before)
        return cli_builder_fail(builder, entry.line,
                                "\"%.*s\" has no server; write memcached://HOST:PORT",
                                KT_SPAN_ARGS(url));
    return status;
}
