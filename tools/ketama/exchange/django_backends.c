/* What the OPTIONS of each of Django's memcached backends say about where keys go. */
#include "cli/output.h"
#include "exchange/django.h"
#include "exchange/remarks.h"

static ketama_status take_unhashed_prefix(cli_django *reader, cli_py items, const char *key)
{
    cli_py value = cli_django_find(reader, items, key);
    kt_span prefix = {0};
    ketama_status status = cli_django_string(reader, value, key, &prefix);
    if (status != KETAMA_OK || prefix.length == 0)
        return status;
    return cli_builder_set(reader->builder, KT_UNHASHED_PREFIX, prefix, cli_django_line(value));
}

static ketama_status settle_pymemcache(cli_django *reader, cli_py options, unsigned line)
{
    cli_py hasher = cli_django_find(reader, options, "hasher");
    if (!cli_py_is_absent(hasher) && !kt_span_is(hasher.end[-1].text, "RendezvousHash"))
        return cli_builder_fail(
            reader->builder, hasher.start->line,
            "cannot import a custom hasher; run `ketama detect` to see whether a "
            "dialect places keys the same way");
    if (cli_django_is_set(reader, options, "tls_context"))
        cli_warn("tls_context is not imported; add \"#: tls = yes\" to the pool file");
    ketama_status status = take_unhashed_prefix(reader, options, "key_prefix");
    return status == KETAMA_OK
               ? cli_builder_set(reader->builder, KT_DIALECT, kt_span_of("pymemcache"), line)
               : status;
}

static ketama_status settle_python_memcached(cli_django *reader, cli_py options, unsigned line)
{
    (void)options;
    return cli_builder_set(reader->builder, KT_DIALECT, kt_span_of("python-memcached"), line);
}

/* libmemcached's state, as pylibmc sets one behavior after another. */
typedef struct handle {
    const kt_hash *hash;
    const char *dialect; /* NULL for modula */
} handle;

static const struct {
    const char *name;
    const char *dialect;
} distributions[] = {
    {"modula", NULL},
    {"consistent", "libmemcached-consistent"},
    {"consistent ketama", "libmemcached-consistent"},
    {"consistent weighted", "libmemcached"},
};

static ketama_status take_hash(cli_django *reader, cli_py value, handle *state)
{
    kt_span name = {0};
    ketama_status status = cli_django_string(reader, value, "hash", &name);
    return status == KETAMA_OK
               ? cli_libmemcached_hash(reader->builder, name, value.start->line, &state->hash)
               : status;
}

static ketama_status take_ketama(cli_django *reader, cli_py value, handle *state)
{
    uint64_t on = 0;
    ketama_status status = cli_django_number(reader, value, "ketama", &on);
    state->dialect = on ? "libmemcached-consistent" : NULL;
    return status;
}

/* Switching it off switches the plain ring on. */
static ketama_status take_weighted(cli_django *reader, cli_py value, handle *state)
{
    uint64_t on = 0;
    ketama_status status = cli_django_number(reader, value, "ketama_weighted", &on);
    *state = on ? (handle){&kt_hashes[KT_HASH_MD5], "libmemcached"}
                : (handle){state->hash, "libmemcached-consistent"};
    return status;
}

static ketama_status take_distribution(cli_django *reader, cli_py value, handle *state)
{
    kt_span name = {0};
    ketama_status status = cli_django_string(reader, value, "distribution", &name);
    if (status != KETAMA_OK)
        return status;
    for (size_t i = 0; i < KT_COUNT(distributions); i++) {
        if (kt_span_is(name, distributions[i].name)) {
            state->dialect = distributions[i].dialect;
            return KETAMA_OK;
        }
    }
    return cli_refuse_distribution(reader->builder, value.start->line, name);
}

/* In the order in which pylibmc sets them, whatever that of the dict. */
static const struct {
    const char *name;
    ketama_status (*take)(cli_django *reader, cli_py value, handle *state);
} ring_behaviors[] = {
    {"hash", take_hash},
    {"ketama", take_ketama},
    {"ketama_weighted", take_weighted},
    {"distribution", take_distribution},
};

static ketama_status settle_ring(cli_django *reader, cli_py behaviors, unsigned line)
{
    cli_builder *builder = reader->builder;
    handle state = {.hash = &kt_hashes[KT_HASH_ONE_AT_A_TIME]};
    ketama_status status = KETAMA_OK;
    for (size_t i = 0; i < KT_COUNT(ring_behaviors) && status == KETAMA_OK; i++) {
        cli_py value = cli_django_find(reader, behaviors, ring_behaviors[i].name);
        if (!cli_py_is_absent(value))
            status = ring_behaviors[i].take(reader, value, &state);
    }
    if (status == KETAMA_OK)
        status = state.dialect != NULL
                     ? cli_builder_set(builder, KT_DIALECT, kt_span_of(state.dialect), line)
                     : cli_builder_set(builder, KT_ALGORITHM, kt_span_of("modulo"), line);
    return status == KETAMA_OK
               ? cli_builder_set(builder, KT_HASH, kt_span_of(state.hash->name), line)
               : status;
}

/* pylibmc keeps 16 bits of a weight. */
static void cut_weights(cli_builder *builder)
{
    for (uint32_t i = 0; i < builder->count; i++) {
        char *weight = builder->servers[i].weight;
        uint64_t number = 0;
        if (weight != NULL && kt_span_to_number(kt_span_of(weight), UINT32_MAX, &number))
            weight[kt_put_decimal(weight, (uint16_t)number)] = '\0';
    }
}

#define READ_BEHAVIORS                                                                 \
    "_hash_with_prefix_key _sort_hosts auto_eject behaviors distribution hash ketama " \
    "ketama_weighted namespace num_replicas remove_failed"

/* These have no effect on placement. The last three are the client's own arguments. */
#define IGNORED_BEHAVIORS                                                                   \
    "_io_bytes_watermark _io_key_prefetch _io_msg_watermark _noreply _poll_timeout "        \
    "_retry_timeout "                                                                       \
    "_socket_recv_size _socket_send_size buffer_requests cas connect_timeout dead_timeout " \
    "failure_limit ketama_hash no_block pickle_protocol receive_timeout retry_timeout "     \
    "send_timeout "                                                                         \
    "tcp_keepalive tcp_nodelay verify_keys binary password username"

/* pylibmc refuses any other, so with one of them this is not the client that it seems to be. */
static ketama_status refuse_unknown_behaviors(const cli_django *reader, cli_py behaviors)
{
    kt_span name;
    for (cli_py item, value; cli_py_next(&behaviors, &item);) {
        if (cli_py_pair(item, &name, &value) && !cli_span_is_one_of(name, READ_BEHAVIORS) &&
            !kt_span_is_among(name, IGNORED_BEHAVIORS))
            return cli_builder_fail(
                reader->builder, item.start->line,
                "pylibmc has no behavior \"%.*s\"; check its spelling and case, "
                "or remove it if it does not change where keys go",
                KT_SPAN_ARGS(name));
    }
    return KETAMA_OK;
}

static ketama_status settle_pylibmc(cli_django *reader, cli_py options, unsigned line)
{
    cli_py behaviors = options; /* as django-pylibmc has them, and Django had before 1.11 */
    uint64_t sorted = 0;
    uint64_t hashes_prefix = 0;
    ketama_status status = cli_django_dict(reader, cli_django_find(reader, options, "behaviors"),
                                           "behaviors", &behaviors);
    if (status == KETAMA_OK)
        status = refuse_unknown_behaviors(reader, behaviors);
    if (status == KETAMA_OK)
        status = settle_ring(reader, behaviors, line);
    if (status == KETAMA_OK)
        status = cli_django_number(reader, cli_django_find(reader, behaviors, "_sort_hosts"),
                                   "_sort_hosts", &sorted);
    if (status == KETAMA_OK)
        status =
            cli_django_number(reader, cli_django_find(reader, behaviors, "_hash_with_prefix_key"),
                              "_hash_with_prefix_key", &hashes_prefix);
    if (status == KETAMA_OK && !hashes_prefix)
        status = take_unhashed_prefix(reader, behaviors, "namespace");
    if (status != KETAMA_OK)
        return status;

    cut_weights(reader->builder);
    if (sorted)
        cli_builder_sort(reader->builder);
    if (cli_django_is_set(reader, behaviors, "num_replicas"))
        cli_warn_of_copies("num_replicas");
    if (cli_django_is_set(reader, behaviors, "remove_failed") ||
        cli_django_is_set(reader, behaviors, "auto_eject"))
        cli_warn_of_ejection("remove_failed (or auto_eject)", "pylibmc");
    return KETAMA_OK;
}

static const cli_django_backend backends[] = {
    {"PyMemcacheCache", settle_pymemcache, true},
    {"PyLibMCCache", settle_pylibmc, false},
    {"MemcachedCache", settle_python_memcached, false},
};

const cli_django_backend *cli_django_backend_named(kt_span dotted_path)
{
    kt_span module;
    kt_span class_name;
    cli_split_last(dotted_path, '.', &module, &class_name);
    for (size_t i = 0; i < KT_COUNT(backends); i++) {
        if (kt_span_is(class_name, backends[i].class_name))
            return &backends[i];
    }
    return NULL;
}
