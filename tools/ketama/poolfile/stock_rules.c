/* The rules of a review for lines that the dialect's own client fails on, or reads differently. */
#include "poolfile/review_rules.h"

#include "poolfile/misreading.h"
#include "poolfile/stock.h"

enum { LIBKETAMA_SERVERS = 117, LIBMEMCACHED_SERVERS = 100 };

static void no_port(const cli_subject *at, kt_buffer *message)
{
    const kt_server *server = at->server;
    const kt_identity_style *style = at->pool->layout.identity_style;
    bool as_written =
        style->as_written || (server->kind == KT_ADDRESS_IPV6 && style->ipv6 == KT_IPV6_AS_WRITTEN);
    if (as_written && server->name == NULL && !server->has_port &&
        server->kind != KT_ADDRESS_SOCKET)
        kt_buffer_printf(message,
                         "%s has no port and is hashed as written, so a list that says %s places "
                         "keys differently; write the address the same way for every client",
                         server->spelling, server->address);
}

static void ignored_name(const cli_subject *at, kt_buffer *message)
{
    if (cli_stock_ignores_name(at->pool, at->index))
        kt_buffer_printf(message,
                         "a stock %s client cannot use name=%s. It hashes the address instead, so "
                         "it places keys differently",
                         at->pool->layout.dialect->name, at->server->name);
}

static void libmemcached_lacks_hash(const cli_subject *at, kt_buffer *message)
{
    const kt_hash *hash = at->pool->layout.key_hash;
    if (cli_setting_here(at, KT_HASH) != NULL && hash->libmemcached_name == NULL)
        kt_buffer_printf(
            message, "libmemcached has no hash %s; choose another if stock clients share this pool",
            hash->name);
}

static void twemproxy_lacks_hash(const cli_subject *at, kt_buffer *message)
{
    const kt_hash *hash = at->pool->layout.key_hash;
    if (cli_setting_here(at, KT_HASH) != NULL && !hash->in_twemproxy)
        kt_buffer_printf(message,
                         "twemproxy has no hash %s; choose another if twemproxy shares this pool",
                         hash->name);
}

static void misread(const cli_subject *at, kt_buffer *message)
{
    char room[CLI_MISREADING_SIZE];
    kt_span rest = at->line.content;
    kt_span first = kt_span_next_word(&rest);
    bool is_url = at->server != NULL && kt_address_without_scheme(first).start != first.start;
    const char *how =
        is_url ? "hashes the URL's scheme with the address, and ketama does not; remove the scheme"
               : cli_misreading(at->text, &at->line, room);
    if (how != NULL)
        kt_buffer_printf(message, "the original libketama %s", how);
}

static void libketama_full(const cli_subject *at, kt_buffer *message)
{
    if (at->index == LIBKETAMA_SERVERS)
        kt_buffer_printf(message,
                         "the original libketama overflows its memory with more than %d servers; "
                         "link its programs with this libketama instead",
                         LIBKETAMA_SERVERS);
}

static void libmemcached_full(const cli_subject *at, kt_buffer *message)
{
    if (at->index == LIBMEMCACHED_SERVERS)
        kt_buffer_printf(message,
                         "libmemcached aborts at %d servers if it was built with assertions, as "
                         "Debian's was; start its programs with `ketama run`",
                         LIBMEMCACHED_SERVERS + 1);
}

static void wide_weight(const cli_subject *at, kt_buffer *message)
{
    if (at->server->weight > UINT16_MAX)
        kt_buffer_printf(message,
                         "pylibmc cuts weights to 16 bits, and reads this weight as %u; use "
                         "weights of at most 65535",
                         (uint32_t)at->server->weight & UINT16_MAX);
}

static bool is_unnamed(const cli_subject *at, kt_address_kind kind)
{
    return at->server->name == NULL && at->server->kind == kind;
}

static void libmemcached_spelling(const cli_subject *at, kt_buffer *message)
{
    const char *other = is_unnamed(at, KT_ADDRESS_IPV6)
                            ? "hashes the brackets too if the program passes them"
                        : is_unnamed(at, KT_ADDRESS_SOCKET)
                            ? "leaves out the :0 if the program adds the socket as a host"
                            : NULL;
    if (other != NULL)
        kt_buffer_printf(message,
                         "ketama hashes this address as %s, but libmemcached %s; if so, set name= "
                         "to the text that it hashes",
                         at->pool->layout.members[at->index].identity, other);
}

static void perl_spelling(const cli_subject *at, kt_buffer *message)
{
    if (is_unnamed(at, KT_ADDRESS_IPV6))
        kt_buffer_printf(
            message,
            "ketama hashes this address with brackets, as nginx does, but Cache::Memcached::Fast "
            "leaves them out; for that client, set name= to the address without brackets");
}

static void depends_on_dns(const cli_subject *at, kt_buffer *message)
{
    const kt_layout *layout = &at->pool->layout;
    bool own_label = layout->identity_style == layout->dialect->identity;
    if (own_label && is_unnamed(at, KT_ADDRESS_NAME))
        kt_buffer_printf(message,
                         "spymemcached hashes a host name together with the IP address that it "
                         "resolves to; add name=%s/IP:%u",
                         at->server->host, at->server->port);
    if (!own_label && (is_unnamed(at, KT_ADDRESS_IPV4) || is_unnamed(at, KT_ADDRESS_IPV6)))
        kt_buffer_printf(message,
                         "with this label spymemcached hashes the name that %s has in reverse DNS; "
                         "list the server by that name, or add name=%s if it has no such name",
                         at->server->host, layout->members[at->index].identity);
}

static void wide_total(const cli_subject *at, kt_buffer *message)
{
    const kt_layout *layout = &at->pool->layout;
    if (at->index == layout->count - 1 && layout->listed.weight > INT32_MAX)
        kt_buffer_printf(
            message,
            "spymemcached overflows on weights that add up to over %d; use smaller weights",
            INT32_MAX);
}

static void mixed_weights(const cli_subject *at, kt_buffer *message)
{
    if (at->weighted != NULL && !at->server->has_weight)
        kt_buffer_printf(
            message,
            "spymemcached needs weights for all servers or for none; give %s a weight, as %s has",
            at->server->address, at->weighted->address);
}

static void no_sockets(const cli_subject *at, kt_buffer *message)
{
    if (at->server->kind == KT_ADDRESS_SOCKET)
        kt_buffer_printf(message,
                         "spymemcached cannot connect to a Unix socket; use a TCP address");
}

static void unhashed_namespace(const cli_subject *at, kt_buffer *message)
{
    if (cli_setting_here(at, KT_NAMESPACE) != NULL &&
        kt_config_find(&at->pool->config, KT_NAMESPACE_HASHED) == NULL)
        kt_buffer_printf(message, "npm memcached hashes its namespace with the key, and this pool "
                                  "does not; add \"#: namespace-hashed = yes\" to share its keys");
}

const cli_rule cli_stock_rules[] = {
    {"no-port", "", .object = no_port},
    {"ignored-name", "", .troubles_stock = true, .object = ignored_name},
    {"missing-hash", "libmemcached", .any_line = true, .troubles_stock = true,
     .object = libmemcached_lacks_hash},
    {"missing-hash", "twemproxy", .any_line = true, .troubles_stock = true,
     .object = twemproxy_lacks_hash},
    {"misread", "libketama", .any_line = true, .troubles_stock = true, .object = misread},
    {"too-many-servers", "libketama", .troubles_stock = true, .object = libketama_full},
    {"too-many-servers", "libmemcached", .troubles_stock = true, .object = libmemcached_full},
    {"wide-weight", "libmemcached", .troubles_stock = true, .object = wide_weight},
    {"two-spellings", "libmemcached", .troubles_stock = true, .object = libmemcached_spelling},
    {"two-spellings", "memcached-fast", .troubles_stock = true, .object = perl_spelling},
    {"depends-on-dns", "spymemcached", .troubles_stock = true, .object = depends_on_dns},
    {"wide-weight", "spymemcached", .troubles_stock = true, .object = wide_total},
    {"mixed-weights", "spymemcached", .troubles_stock = true, .object = mixed_weights},
    {"no-sockets", "spymemcached", .troubles_stock = true, .object = no_sockets},
    {"unhashed-namespace", "node-hashring", .any_line = true, .troubles_stock = true,
     .object = unhashed_namespace},
};

const size_t cli_stock_rule_count = KT_COUNT(cli_stock_rules);
