/* An upstream block, alone or within nginx's configuration:
 *
 *     upstream NAME { hash KEY consistent; server ADDRESS weight=2; ... }
 */
#include "cli/output.h"
#include "exchange/choice.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "exchange/url.h"

/* Takes tokens from the text. It is copied to come back to a place. */
typedef struct scanner {
    kt_span rest;
    kt_line line; /* its content is what is left of it */
} scanner;

typedef struct upstream_reader {
    cli_builder *builder;
    scanner input;
    unsigned hash_line; /* 0 until `hash` */
    unsigned down_line; /* of a server that is marked down */
    bool consistent;
} upstream_reader;

#define refuse(reader, ...) \
    cli_builder_fail((reader)->builder, (reader)->input.line.number, __VA_ARGS__)

static bool is_mark(char c)
{
    return c == ';' || c == '{' || c == '}';
}

static size_t token_length(kt_span text)
{
    const char first = text.start[0];
    const bool quoted = first == '"' || first == '\'';
    if (is_mark(first))
        return 1;
    for (size_t i = 1; i < text.length; i++) {
        const char c = text.start[i];
        if (c == '\\')
            i++;
        else if (quoted && c == first)
            return i + 1;
        else if (!quoted && (kt_is_blank(c) || c == ';' || (c == '{' && text.start[i - 1] != '$')))
            return i;
    }
    return text.length;
}

/* A word, with any quotes, or a mark. Empty at the end of the text. */
static kt_span next_token(scanner *input)
{
    kt_span *left = &input->line.content;
    for (*left = kt_span_trim(*left); left->length == 0 || left->start[0] == '#';
         *left = kt_span_trim(*left)) {
        if (!kt_text_next_line(&input->rest, &input->line))
            return *left = kt_span_of("");
    }
    kt_span token = {left->start, token_length(*left)};
    *left = kt_span_skip(*left, token.length);
    return token;
}

static bool ends_statement(kt_span token)
{
    return token.length == 0 || is_mark(token.start[0]);
}

/* False, with nothing taken, at the end of a statement. */
static bool next_argument(scanner *input, kt_span *argument)
{
    scanner ahead = *input;
    kt_span token = next_token(&ahead);
    if (ends_statement(token))
        return false;
    *input = ahead;
    *argument = cli_unquoted(token);
    return true;
}

static ketama_status refuse_missing_end(const upstream_reader *reader)
{
    return refuse(reader, "a \";\" is missing before this server");
}

static ketama_status skip_arguments(upstream_reader *reader)
{
    for (kt_span argument; next_argument(&reader->input, &argument);) {
        if (kt_span_is(argument, "server"))
            return refuse_missing_end(reader);
    }
    return KETAMA_OK;
}

static ketama_status take_hash(upstream_reader *reader)
{
    kt_span key;
    kt_span method;
    if (reader->hash_line > 0 || !next_argument(&reader->input, &key))
        return refuse(reader,
                      "an upstream must have exactly one `hash KEY` or `hash KEY consistent`");
    reader->hash_line = reader->input.line.number;
    reader->consistent = next_argument(&reader->input, &method);
    if (reader->consistent && !kt_span_is(method, "consistent"))
        return refuse(reader, "expected `consistent` or \";\" after `hash KEY`");
    if (!kt_span_is(key, "$memcached_key"))
        cli_note("the `hash` on line %u does not use $memcached_key. Check that its value is "
                 "always the memcached key, or ketama and nginx will choose different servers",
                 reader->hash_line);
    return KETAMA_OK;
}

static ketama_status add_server(upstream_reader *reader, cli_entry entry)
{
    cli_builder *builder = reader->builder;
    kt_address address;
    if (kt_address_parse(&address, entry.address, NULL, 0, NULL) == KETAMA_OK &&
        address.kind != KT_ADDRESS_SOCKET && !address.has_port)
        return cli_builder_fail(builder, entry.line,
                                "%.*s has no port, so nginx uses port 80; add the port",
                                KT_SPAN_ARGS(entry.address));
    return cli_add_url(builder, entry);
}

static ketama_status take_server(upstream_reader *reader)
{
    cli_entry entry = {0};
    if (!next_argument(&reader->input, &entry.address))
        return refuse(reader, "expected an address after `server`");
    entry.line = reader->input.line.number;
    bool down = false;
    bool backup = false;
    for (kt_span argument; next_argument(&reader->input, &argument);) {
        kt_span name;
        kt_span value;
        kt_span_split(argument, '=', &name, &value);
        if (kt_span_is(name, "weight") && value.length > 0)
            entry.weight = value;
        else if (kt_span_is(argument, "down"))
            down = true;
        else if (kt_span_is(argument, "backup"))
            backup = true;
        else if (kt_span_is(argument, "server"))
            return refuse_missing_end(reader);
        else if (!cli_span_is_one_of(name, "fail_timeout max_conns max_fails slow_start"))
            return cli_refuse_unknown(reader->builder, reader->input.line.number, "parameter",
                                      name);
    }
    if (!down && !backup)
        return add_server(reader, entry);
    reader->down_line = backup ? reader->down_line : entry.line;
    cli_note("the server on line %u is left out, because it is marked `%s` and gets no keys",
             entry.line, backup ? "backup" : "down");
    return KETAMA_OK;
}

static ketama_status take_other_method(upstream_reader *reader)
{
    return refuse(reader, "this upstream does not choose servers by key; only an upstream with "
                          "`hash` can be imported");
}

static ketama_status take_include(upstream_reader *reader)
{
    return refuse(reader, "part of the upstream is in another file; import a copy with that file's "
                          "contents pasted here");
}

static const struct {
    const char *name;
    ketama_status (*take)(upstream_reader *reader);
} directives[] = {
    {"server", take_server},
    {"hash", take_hash},
    {"ip_hash", take_other_method},
    {"least_conn", take_other_method},
    {"least_time", take_other_method},
    {"random", take_other_method},
    {"include", take_include},
    {"keepalive", skip_arguments},
    {"keepalive_requests", skip_arguments},
    {"keepalive_time", skip_arguments},
    {"keepalive_timeout", skip_arguments},
    {"zone", skip_arguments},
};

static ketama_status take_statement(upstream_reader *reader, kt_span name)
{
    for (size_t i = 0; i < KT_COUNT(directives); i++) {
        if (!kt_span_is(name, directives[i].name))
            continue;
        ketama_status status = directives[i].take(reader);
        if (status == KETAMA_OK && !kt_span_is(next_token(&reader->input), ";"))
            return refuse(reader, "a \";\" is missing after `%s`", directives[i].name);
        return status;
    }
    return cli_refuse_unknown(reader->builder, reader->input.line.number, "nginx directive", name);
}

/* Without `consistent`, nginx takes 15 bits of a CRC modulo the total weight. So does twemproxy,
 * whose order is that of the names. python-memcached is all but the same: it turns 0 into 1. */
static ketama_status settle_buckets(const upstream_reader *reader)
{
    cli_builder *builder = reader->builder;
    if (reader->down_line > 0)
        return cli_builder_fail(
            builder, reader->down_line,
            "this server is marked `down`. With plain `hash`, nginx sends its "
            "keys to other servers in a way that ketama cannot match; in nginx, "
            "bring the server back or remove it, then import again");
    for (uint32_t i = 0; i < builder->count; i++)
        cli_builder_name(builder, i, "%u", (unsigned)i);
    cli_note("if a host name has several IP addresses, nginx counts each as a server and ketama "
             "does not; list such servers by IP address");
    ketama_status status =
        cli_builder_set(builder, KT_DIALECT, kt_span_of("twemproxy-modula"), reader->hash_line);
    return status == KETAMA_OK
               ? cli_builder_set(builder, KT_HASH, kt_span_of("crc32"), reader->hash_line)
               : status;
}

static ketama_status read_upstream(upstream_reader *reader)
{
    unsigned first_line = reader->input.line.number;
    for (kt_span name; !kt_span_is(name = next_token(&reader->input), "}");) {
        if (name.length == 0)
            return cli_builder_fail(reader->builder, first_line,
                                    "the upstream has no closing \"}\", so servers may be missing; "
                                    "import the complete block");
        ketama_status status = take_statement(reader, name);
        if (status != KETAMA_OK)
            return status;
    }
    if (reader->hash_line == 0)
        return cli_builder_fail(reader->builder, first_line,
                                "this upstream has no `hash`, so nginx uses round-robin; only an "
                                "upstream with `hash` can be imported");
    if (!reader->consistent)
        return settle_buckets(reader);
    return cli_builder_set(reader->builder, KT_DIALECT, kt_span_of("memcached-fast"),
                           reader->hash_line);
}

/* Leaves `input` inside the next upstream block. */
static bool next_upstream(scanner *input, kt_span *name)
{
    bool at_statement = true;
    for (kt_span token; (token = next_token(input)).length > 0;) {
        if (at_statement && kt_span_is(token, "upstream") && next_argument(input, name) &&
            kt_span_is(next_token(input), "{"))
            return true;
        at_statement = ends_statement(token);
    }
    return false;
}

static ketama_status read_nginx(cli_builder *builder, kt_span text)
{
    upstream_reader reader = {.builder = builder};
    cli_choice choice = {
        .builder = builder,
        .noun = "upstream",
        .advice_if_none =
            "import does not follow `include`, so give it the file that has the upstream block"};
    scanner input = {.rest = text, .line.content = kt_span_of("")};
    for (kt_span name; next_upstream(&input, &name);) {
        if (cli_choice_offer(&choice, name))
            reader.input = input;
    }
    ketama_status status = cli_choice_settle(&choice);
    return status == KETAMA_OK ? read_upstream(&reader) : status;
}

static bool owns_line(kt_span line)
{
    kt_span first = kt_span_next_word(&line);
    if (kt_span_is(first, "server") || kt_span_is(first, "hash"))
        return kt_span_ends(line, ";") && (cli_span_has(line, ':') || cli_span_has(line, '$'));
    return cli_span_has(line, '{') &&
           (kt_span_is(first, "upstream") || cli_span_contains(line, "{ upstream "));
}

const cli_source cli_nginx_source = {
    .name = "nginx",
    .title = "an nginx upstream",
    .owns_line = owns_line,
    .read = read_nginx,
    .option = "pool",
};
