#include "exchange/builder.h"

#include "base/secret.h"
#include "cli/output.h"
#include "config/name_table.h"
#include "config/server_line.h"
#include "pool/pool.h"

#include <inttypes.h>
#include <stdlib.h>

static char *copy_unless_empty(kt_span span)
{
    return span.length > 0 ? cli_need(kt_span_copy(span)) : NULL;
}

static ketama_status check_word(const cli_builder *builder, kt_span word, unsigned line)
{
    if (cli_span_has(word, ' '))
        return cli_builder_fail(builder, line,
                                "\"%.*s\" has a space, which a pool file does not allow here",
                                KT_SPAN_ARGS(word));
    return kt_text_check_word(word, false, builder->path, line, builder->diag);
}

/* For a directive that is set already. A name on the command line may be in any case. */
static ketama_status check_agreement(const cli_builder *builder, kt_directive_id id, kt_span value,
                                     unsigned line)
{
    const cli_builder_setting *earlier = &builder->settings[id];
    const char *name = kt_directive_of(id)->name;
    if (earlier->line == 0 && !kt_span_is_any_case(value, earlier->value))
        return cli_builder_fail(
            builder, line,
            "these settings use the %s %.*s, but you gave --%s %s; leave that option out", name,
            KT_SPAN_ARGS(value), name, earlier->value);
    if (earlier->line > 0 && !kt_span_is(value, earlier->value))
        return cli_builder_fail(
            builder, line, "the %s here is %.*s, but line %u sets it to %s; remove one of them",
            name, KT_SPAN_ARGS(value), earlier->line, earlier->value);
    return KETAMA_OK;
}

ketama_status cli_builder_set(cli_builder *builder, kt_directive_id id, kt_span value,
                              unsigned line)
{
    if (builder->settings[id].value != NULL)
        return check_agreement(builder, id, value, line);
    ketama_status status = check_word(builder, value, line);
    if (status == KETAMA_OK)
        builder->settings[id] = (cli_builder_setting){cli_need(kt_span_copy(value)), line};
    return status;
}

bool cli_builder_has(const cli_builder *builder, kt_directive_id id, const char *value)
{
    const char *set = builder->settings[id].value;
    return set != NULL && kt_span_is_any_case(kt_span_of(set), value);
}

bool cli_builder_has_ring(const cli_builder *builder)
{
    return builder->settings[KT_DIALECT].value != NULL ||
           builder->settings[KT_ALGORITHM].value != NULL;
}

bool cli_builder_is_php_memcache(const cli_builder *builder)
{
    return cli_builder_has(builder, KT_DIALECT, "php-memcache") ||
           cli_builder_has(builder, KT_DIALECT, "php-memcache-standard");
}

ketama_status cli_builder_refuse_two_weights(const cli_builder *builder, const cli_entry *entry)
{
    return cli_builder_fail(builder, entry->line, "\"%.*s\" has two weights; remove one",
                            KT_SPAN_ARGS(entry->address));
}

static ketama_status check_entry(const cli_builder *builder, const cli_entry *entry,
                                 kt_address *address)
{
    if (builder->count == KT_SERVER_LIMIT)
        return cli_builder_fail(builder, entry->line,
                                "too many servers: a pool has at most 50,000");
    ketama_status status =
        kt_address_parse(address, entry->address, builder->path, entry->line, builder->diag);
    if (status == KETAMA_OK)
        status = check_word(builder, entry->address, entry->line);
    if (status == KETAMA_OK)
        status = check_word(builder, entry->name, entry->line);
    if (status != KETAMA_OK)
        return status;

    if (entry->weight.length > 0 && address->weight.length > 0)
        return cli_builder_refuse_two_weights(builder, entry);
    if (entry->weight.length > 0)
        address->weight = entry->weight;
    double weight = 0;
    if (address->weight.length > 0 && !kt_weight_parse(address->weight, &weight))
        return cli_builder_fail(builder, entry->line,
                                "bad weight \"%.*s\": expected a number such as 2 or 0.5",
                                KT_SPAN_ARGS(address->weight));
    return KETAMA_OK;
}

ketama_status cli_builder_add(cli_builder *builder, const cli_entry *entry)
{
    kt_address address;
    ketama_status status = check_entry(builder, entry, &address);
    if (status != KETAMA_OK)
        return status;
    /* A name decides where keys go, so it is kept whatever it holds. */
    if (kt_find_password(entry->name).length > 0)
        cli_warn("%s:%u: this server's name seems to contain a password. The name decides where "
                 "keys go, so it is copied as it is; restrict who can read the pool file",
                 builder->path, entry->line);
    if (address.kind == KT_ADDRESS_SOCKET && kt_span_ends(address.spelling, ".conf"))
        cli_warn("%s:%u: %.*s is imported as a server's socket, but looks like a pool file. If it "
                 "is one, this client already uses ketama and needs no import",
                 builder->path, entry->line, KT_SPAN_ARGS(address.spelling));
    char formatted[KT_ADDRESS_SIZE];
    size_t length = kt_address_format(&address, formatted);
    builder->servers =
        cli_need(kt_array_grow(builder->servers, builder->count, sizeof *builder->servers));
    builder->servers[builder->count++] = (cli_builder_server){
        .spelling = copy_unless_empty(address.spelling),
        .address = copy_unless_empty((kt_span){formatted, length}),
        .host = copy_unless_empty(address.host),
        .weight = copy_unless_empty(address.weight),
        .name = copy_unless_empty(entry->name),
        .port = address.port,
        .line = entry->line,
    };
    return KETAMA_OK;
}

ketama_status cli_builder_add_host(cli_builder *builder, cli_entry entry, kt_span host,
                                   uint64_t port)
{
    kt_buffer address = {0};
    kt_buffer_printf(&address, cli_span_has(host, ':') ? "[%.*s]:%" PRIu64 : "%.*s:%" PRIu64,
                     (int)host.length, host.start, port);
    entry.address = kt_span_of(cli_need(address.data));
    ketama_status status = cli_builder_add(builder, &entry);
    kt_buffer_clear(&address);
    return status;
}

void cli_builder_name(cli_builder *builder, uint32_t index, const char *format, ...)
{
    char name[KT_NAME_LIMIT + 1];
    va_list args;
    va_start(args, format);
    vsnprintf(name, sizeof name, format, args);
    va_end(args);
    free(builder->servers[index].name);
    builder->servers[index].name = copy_unless_empty(kt_span_of(name));
}

static int by_host_and_port(const void *left, const void *right)
{
    const cli_builder_server *a = left;
    const cli_builder_server *b = right;
    int order = strcmp(a->host, b->host);
    return order != 0 ? order : a->port - b->port;
}

void cli_builder_sort(cli_builder *builder)
{
    if (builder->count > 0)
        qsort(builder->servers, builder->count, sizeof *builder->servers, by_host_and_port);
}

bool cli_builder_drop_weights(cli_builder *builder)
{
    bool had_any = false;
    for (uint32_t i = 0; i < builder->count; i++) {
        had_any |= builder->servers[i].weight != NULL;
        free(builder->servers[i].weight);
        builder->servers[i].weight = NULL;
    }
    return had_any;
}

bool cli_builder_hashes_ip(const cli_builder *builder)
{
    return cli_builder_has(builder, KT_DIALECT, "spymemcached") &&
           !cli_builder_has(builder, KT_LABEL, "libmemcached");
}

ketama_status cli_builder_add_resolved(cli_builder *builder, cli_entry entry, kt_span host,
                                       kt_span ip, uint16_t port)
{
    kt_address number;
    if (kt_address_parse(&number, ip, NULL, 0, NULL) != KETAMA_OK || number.has_port ||
        number.kind != KT_ADDRESS_IPV4)
        return cli_builder_fail(
            builder, entry.line,
            "spymemcached hashes %.*s together with its IP address, and \"%.*s\" "
            "is not an IPv4 address; give the IPv4 address that Java resolves it to",
            KT_SPAN_ARGS(host), KT_SPAN_ARGS(ip));
    kt_buffer name = {0};
    kt_buffer_printf(&name, "%.*s/%.*s:%u", (int)host.length, host.start, KT_SPAN_ARGS(ip), port);
    entry.name = kt_span_of(cli_need(name.data));
    ketama_status status = cli_builder_add_host(builder, entry, host, port);
    kt_buffer_clear(&name);
    return status;
}

static bool goes_by_order(const cli_builder *builder)
{
    const char *name = builder->settings[KT_DIALECT].value;
    const kt_dialect *dialect = name != NULL ? kt_dialect_named(name) : NULL;
    return name == NULL || (dialect != NULL && dialect->mechanism == KT_BY_BUCKETS &&
                            dialect->tie == KT_TIE_FIRST_LISTED);
}

/* Where only the order counts, people list a server again to give it more keys. */
static ketama_status name_repeats(cli_builder *builder)
{
    kt_name_table seen;
    if (!kt_name_table_init(&seen, builder->count, true))
        return kt_fail_memory(builder->diag);
    for (uint32_t i = 0; i < builder->count; i++) {
        const char *address = builder->servers[i].address;
        if (kt_name_table_add(&seen, address, i) != i)
            cli_builder_name(builder, i, "%s/%u", address, (unsigned)i + 1);
    }
    kt_name_table_clear(&seen);
    return KETAMA_OK;
}

/* The pool would refuse these too, but by the lines of a file that the user has never seen. */
static ketama_status refuse_repeats(const cli_builder *builder, bool addresses)
{
    kt_name_table seen;
    if (!kt_name_table_init(&seen, builder->count, addresses))
        return kt_fail_memory(builder->diag);
    ketama_status status = KETAMA_OK;
    for (uint32_t i = 0; i < builder->count && status == KETAMA_OK; i++) {
        const cli_builder_server *server = &builder->servers[i];
        const char *unnamed_address = server->name == NULL ? server->address : NULL;
        const char *text = addresses ? unnamed_address : server->name;
        uint32_t first = text != NULL ? kt_name_table_add(&seen, text, i) : i;
        if (first != i)
            status = cli_builder_fail(
                builder, server->line, "duplicate %s: %s is already on line %u; remove one of them",
                addresses ? "server" : "name", text, builder->servers[first].line);
    }
    kt_name_table_clear(&seen);
    return status;
}

static void write_server(kt_buffer *out, const cli_builder_server *server)
{
    /* One tab and nothing after the weight is the form that the original libketama reads too. */
    kt_buffer_printf(out, "%s", server->spelling);
    if (server->weight != NULL)
        kt_buffer_printf(out, "\t%s", server->weight);
    if (server->name != NULL)
        kt_buffer_printf(out, "\tname=%s", server->name);
    kt_buffer_printf(out, "\n");
}

/* `origins` gives the input's line for each line of `text`. */
static ketama_status check_by_building(const cli_builder *builder, kt_span text,
                                       const unsigned *origins)
{
    ketama_pool *pool = NULL;
    ketama_diag fault;
    ketama_status status = kt_pool_build(&pool, text, NULL, &fault);
    ketama_pool_release(pool);
    if (status == KETAMA_OK)
        return status;
    if (fault.line == 0)
        return cli_builder_fail(builder, 0, "%s", fault.message);
    const char *reason = fault.message + strcspn(fault.message, ":") + strlen(": ");
    unsigned line = origins[fault.line - 1];
    return kt_fail_line(builder->diag, line > 0 ? builder->path : NULL, line, "%s", reason);
}

ketama_status cli_builder_finish(cli_builder *builder, kt_buffer *out)
{
    ketama_status status =
        goes_by_order(builder) ? name_repeats(builder) : refuse_repeats(builder, true);
    if (status == KETAMA_OK)
        status = refuse_repeats(builder, false);
    if (status != KETAMA_OK)
        return status;

    size_t start = out->length;
    unsigned *origins = cli_need(calloc(KT_DIRECTIVE_COUNT + builder->count, sizeof *origins));
    size_t lines = 0;
    for (kt_directive_id id = 0; id < KT_DIRECTIVE_COUNT; id++) {
        const cli_builder_setting *setting = &builder->settings[id];
        if (setting->value == NULL)
            continue;
        kt_buffer_printf(out, "#: %s = %s\n", kt_directive_of(id)->name, setting->value);
        origins[lines++] = setting->line;
    }
    for (uint32_t i = 0; i < builder->count; i++) {
        write_server(out, &builder->servers[i]);
        origins[lines++] = builder->servers[i].line;
    }
    status = out->failed
                 ? kt_fail_memory(builder->diag)
                 : check_by_building(builder, kt_span_skip(kt_buffer_span(out), start), origins);
    free(origins);
    return status;
}

void cli_builder_clear(cli_builder *builder)
{
    for (size_t i = 0; i < KT_DIRECTIVE_COUNT; i++)
        free(builder->settings[i].value);
    for (uint32_t i = 0; i < builder->count; i++) {
        cli_builder_server *server = &builder->servers[i];
        free(server->spelling);
        free(server->address);
        free(server->host);
        free(server->weight);
        free(server->name);
    }
    free(builder->servers);
    *builder = (cli_builder){0};
}
