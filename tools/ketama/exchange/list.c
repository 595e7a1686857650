#include "exchange/list.h"

#include "cli/output.h"
#include "config/server_line.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "exchange/url.h"

/* A word that is only a host could as well be a title or a column's heading. */
typedef struct list_reader {
    cli_builder *builder;
    kt_span port;
    cli_entry bare_word;
    bool has_evident_address;
} list_reader;

static bool ends_entry(char c)
{
    return c == ',' || c == ';';
}

static bool ends_word(char c)
{
    return ends_entry(c) || kt_is_blank(c) || c == '"' || c == '\'';
}

/* Empty at the end of the line, or of the entry unless `across_entries`. */
static kt_span next_word(kt_span *rest, bool across_entries)
{
    while (rest->length > 0 && ends_word(rest->start[0]) &&
           (across_entries || !ends_entry(rest->start[0])))
        *rest = kt_span_skip(*rest, 1);
    kt_span word = {rest->start, 0};
    while (word.length < rest->length && !ends_word(word.start[word.length]))
        word.length++;
    *rest = kt_span_skip(*rest, word.length);
    return word;
}

static bool is_number(kt_span word)
{
    double number = 0;
    return kt_weight_parse(word, &number);
}

static bool lacks_port(kt_span word)
{
    kt_address address;
    return kt_address_parse(&address, word, NULL, 0, NULL) == KETAMA_OK &&
           address.kind != KT_ADDRESS_SOCKET && !address.has_port;
}

static ketama_status add_resolved(cli_builder *builder, cli_entry entry, kt_span host,
                                  const kt_address *ip)
{
    if (entry.weight.length > 0 && ip->weight.length > 0)
        return cli_builder_refuse_two_weights(builder, &entry);
    entry.weight = ip->weight.length > 0 ? ip->weight : entry.weight;
    return cli_builder_add_resolved(builder, entry, host, ip->host, ip->port);
}

static ketama_status add_for_spymemcached(cli_builder *builder, const cli_entry *entry)
{
    kt_span host;
    kt_span resolved;
    kt_address address;
    if (kt_span_split(entry->address, '/', &host, &resolved) && host.length > 0 &&
        kt_address_parse(&address, resolved, NULL, 0, NULL) == KETAMA_OK && address.has_port)
        return add_resolved(builder, *entry, host, &address);

    if (kt_address_parse(&address, entry->address, NULL, 0, NULL) == KETAMA_OK &&
        address.kind == KT_ADDRESS_NAME)
        return cli_builder_fail(builder, entry->line,
                                "spymemcached hashes a host name together with its IP address, so "
                                "write this server as %.*s/IP:%u",
                                KT_SPAN_ARGS(address.host), address.port);
    return cli_builder_add(builder, entry);
}

static ketama_status add_address(cli_builder *builder, const cli_entry *entry)
{
    return cli_builder_hashes_ip(builder) ? add_for_spymemcached(builder, entry)
                                          : cli_builder_add(builder, entry);
}

static ketama_status add_with_port(const list_reader *reader, cli_entry entry)
{
    uint64_t port = 0;
    if (!kt_span_to_number(reader->port, UINT16_MAX, &port))
        return cli_builder_fail(
            reader->builder, entry.line,
            "the PORT variable for %.*s is not a number up to 65535; set it to the actual port",
            KT_SPAN_ARGS(entry.address));
    kt_buffer address = {0};
    kt_buffer_printf(&address, "%.*s:%u", (int)entry.address.length, entry.address.start,
                     (unsigned)port);
    entry.address = kt_span_of(cli_need(address.data));
    ketama_status status = add_address(reader->builder, &entry);
    kt_buffer_clear(&address);
    return status;
}

static ketama_status add_entry(list_reader *reader, const cli_entry *entry)
{
    kt_span word = entry->address;
    kt_span head;
    kt_span tail;
    if (cli_is_url(word)) {
        reader->has_evident_address = true;
        return cli_add_url(reader->builder, *entry);
    }
    if (is_number(word))
        return cli_builder_fail(reader->builder, entry->line,
                                "%.*s is not an address; if it is a port or a weight, write "
                                "HOST:PORT or HOST:PORT:WEIGHT",
                                KT_SPAN_ARGS(word));
    if (word.start[0] == '/' && cli_split_last(word, ':', &head, &tail) && is_number(tail))
        return cli_builder_fail(
            reader->builder, entry->line,
            "cannot tell whether %.*s is a weight or part of the socket's path; "
            "put a space before a socket's weight, not a colon",
            KT_SPAN_ARGS(tail));
    if (entry->weight.length > 0 && lacks_port(word))
        return cli_builder_fail(
            reader->builder, entry->line,
            "cannot tell whether %.*s is a port or a weight; write HOST:PORT or HOST:PORT:WEIGHT",
            KT_SPAN_ARGS(entry->weight));
    if (reader->port.length > 0 && lacks_port(word))
        return add_with_port(reader, *entry);
    if (cli_span_has(word, ':') || cli_span_has(word, '.') || word.start[0] == '/')
        reader->has_evident_address = true;
    else if (reader->bare_word.line == 0)
        reader->bare_word = *entry;
    return add_address(reader->builder, entry);
}

/* A semicolon also divides entries, so a server after one may not be meant as a comment. */
static void skip_comment(const cli_builder *builder, kt_span comment, unsigned line)
{
    kt_span word = next_word(&comment, true);
    kt_address address;
    if (!builder->is_quiet && kt_address_parse(&address, word, NULL, 0, NULL) == KETAMA_OK &&
        (address.has_port || address.kind != KT_ADDRESS_NAME || cli_span_has(word, '.')))
        cli_warn("%s:%u: this line starts with \";\", so it is skipped as a comment; remove the "
                 "\";\" if the server is in use",
                 builder->path, line);
}

static ketama_status read_line(list_reader *reader, const kt_line *line)
{
    if (kt_line_kind_of(line->content) == KT_LINE_DIRECTIVE)
        return cli_builder_fail(
            reader->builder, line->number,
            "this line is a directive, so the input is already a pool file; use "
            "it as it is, or give only its servers");
    if (kt_span_starts(kt_span_trim(line->content), "<?php"))
        return cli_builder_fail(reader->builder, line->number,
                                "import cannot read PHP code. Give it the servers as a list of "
                                "HOST:PORT:WEIGHT; `ketama import --help` has an example");
    kt_span rest = cli_without_comment(line->content);
    if (kt_span_starts(rest, ";")) {
        skip_comment(reader->builder, rest, line->number);
        return KETAMA_OK;
    }
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK) {
        cli_entry entry = {.address = next_word(&rest, true), .line = line->number};
        if (entry.address.length == 0)
            break;
        if (kt_span_is(entry.address, "[") || kt_span_is(entry.address, "]"))
            continue;
        kt_span after = rest;
        kt_span weight = next_word(&after, false);
        if (is_number(weight)) {
            entry.weight = weight;
            rest = after;
        }
        status = add_entry(reader, &entry);
    }
    return status;
}

/* With --from list the user has said that these are no session's servers. */
static void warn_of_sessions(const cli_builder *builder, kt_span text)
{
    const char *format = cli_value(builder->call, "from");
    if (cli_builder_is_php_memcache(builder) && builder->settings[KT_HASH].value == NULL &&
        cli_span_contains(text, "tcp://") &&
        (format == NULL || strcmp(format, cli_list_source.name) != 0))
        cli_warn("the pool file matches PHP's Memcache class, not PHP's sessions. If these URLs "
                 "are a session.save_path, give --hash " CLI_SESSION_HASHES);
}

ketama_status cli_read_list(cli_builder *builder, kt_span text, unsigned first_line, kt_span port)
{
    list_reader reader = {.builder = builder, .port = port};
    ketama_status status = KETAMA_OK;
    kt_line line = {.number = first_line - 1};
    for (kt_span rest = text; status == KETAMA_OK && kt_text_next_line(&rest, &line);)
        status = read_line(&reader, &line);
    if (status == KETAMA_OK && reader.bare_word.line > 0 && reader.has_evident_address)
        return cli_builder_fail(
            builder, reader.bare_word.line,
            "cannot tell whether \"%.*s\" is a server; add its port if it is, or else remove it",
            KT_SPAN_ARGS(reader.bare_word.address));
    if (status == KETAMA_OK)
        warn_of_sessions(builder, text);
    return status;
}

static ketama_status read_list(cli_builder *builder, kt_span text)
{
    return cli_read_list(builder, text, 1, kt_span_of(""));
}

const cli_source cli_list_source = {
    .name = "list", .title = "a list of servers", .read = read_list};
