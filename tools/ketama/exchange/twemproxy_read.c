/* twemproxy's YAML file: a mapping of pools, each a mapping of settings and a list of servers. */
#include "exchange/choice.h"
#include "exchange/remarks.h"
#include "exchange/source.h"
#include "placement/dialect.h"

#include <inttypes.h>
#include <yaml.h>

typedef struct proxy_reader {
    cli_builder *builder;
    kt_span text;
    yaml_document_t document;
    uint64_t total_weight;
    bool modula;
    bool has_hash;
} proxy_reader;

static unsigned line_of(const yaml_node_t *node)
{
    return (unsigned)node->start_mark.line + 1;
}

/* Empty unless the node is a scalar. */
static kt_span text_of(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE)
        return kt_span_of("");
    return (kt_span){(const char *)node->data.scalar.value, node->data.scalar.length};
}

static const yaml_node_t *node_at(proxy_reader *reader, int index)
{
    return yaml_document_get_node(&reader->document, index);
}

static ketama_status take_hash(proxy_reader *reader, const yaml_node_t *value)
{
    reader->has_hash = true;
    for (size_t i = 0; i < KT_HASH_COUNT; i++) {
        if (kt_hashes[i].in_twemproxy && kt_span_is(text_of(value), kt_hashes[i].name))
            return cli_builder_set(reader->builder, KT_HASH, text_of(value), line_of(value));
    }
    return cli_builder_fail(reader->builder, line_of(value),
                            "twemproxy has no hash \"%.*s\"; check its spelling",
                            KT_SPAN_ARGS(text_of(value)));
}

static ketama_status take_tag(proxy_reader *reader, const yaml_node_t *value)
{
    if (text_of(value).length != 2)
        return cli_builder_fail(reader->builder, line_of(value),
                                "hash_tag takes two characters in quotes, such as \"{}\"");
    return cli_builder_set(reader->builder, KT_HASH_TAG, text_of(value), line_of(value));
}

static ketama_status take_distribution(proxy_reader *reader, const yaml_node_t *value)
{
    reader->modula = kt_span_is(text_of(value), "modula");
    if (reader->modula || kt_span_is(text_of(value), "ketama"))
        return KETAMA_OK;
    return cli_builder_fail(
        reader->builder, line_of(value),
        "cannot import the distribution \"%.*s\"; only ketama and modula always "
        "send a key to the same server",
        KT_SPAN_ARGS(text_of(value)));
}

static ketama_status read_switch(proxy_reader *reader, const yaml_node_t *value, bool *on)
{
    *on = kt_span_is(text_of(value), "true");
    if (*on || kt_span_is(text_of(value), "false"))
        return KETAMA_OK;
    return cli_builder_fail(reader->builder, line_of(value), "expected true or false, not \"%.*s\"",
                            KT_SPAN_ARGS(text_of(value)));
}

static ketama_status take_redis(proxy_reader *reader, const yaml_node_t *value)
{
    bool on = false;
    ketama_status status = read_switch(reader, value, &on);
    return on ? cli_builder_fail(
                    reader->builder, line_of(value),
                    "this is a redis pool, and ketama works only with memcached; choose "
                    "a memcached pool with --pool")
              : status;
}

static ketama_status take_auto_eject(proxy_reader *reader, const yaml_node_t *value)
{
    bool on = false;
    ketama_status status = read_switch(reader, value, &on);
    if (on)
        cli_warn_of_ejection("auto_eject_hosts", "twemproxy");
    return status;
}

static ketama_status take_timeout(proxy_reader *reader, const yaml_node_t *value)
{
    uint64_t milliseconds = 0;
    if (!kt_span_to_number(text_of(value), INT32_MAX, &milliseconds))
        return cli_builder_fail(reader->builder, line_of(value),
                                "bad timeout \"%.*s\": expected a number of milliseconds",
                                KT_SPAN_ARGS(text_of(value)));
    if (milliseconds == 0)
        return KETAMA_OK;
    char text[KT_DECIMAL_SIZE + sizeof "ms"];
    snprintf(text, sizeof text, "%" PRIu64 "ms", milliseconds);
    return cli_builder_set(reader->builder, KT_TIMEOUT, kt_span_of(text), line_of(value));
}

/* HOST:PORT, where an IPv6 host has no brackets. */
static ketama_status add_host(cli_builder *builder, cli_entry entry)
{
    kt_span host;
    kt_span port;
    uint64_t number = 0;
    if (!cli_split_last(entry.address, ':', &host, &port) || cli_span_has(host, '[') ||
        !kt_span_to_number(port, UINT16_MAX, &number))
        return cli_builder_fail(builder, entry.line,
                                "bad server \"%.*s:%.*s\": expected HOST:PORT:WEIGHT, with no "
                                "brackets and a port up to 65535",
                                KT_SPAN_ARGS(entry.address), KT_SPAN_ARGS(entry.weight));
    /* twemproxy hashes a port as it is written. */
    if (entry.name.length == 0 && port.start[0] == '0' && number != KT_DEFAULT_PORT)
        entry.name = entry.address;
    return cli_builder_add_host(builder, entry, host, number);
}

static ketama_status add_server(proxy_reader *reader, const yaml_node_t *item)
{
    cli_entry entry = {.line = line_of(item)};
    kt_span rest = text_of(item);
    ketama_status status =
        kt_text_check_word(rest, false, reader->builder->path, entry.line, reader->builder->diag);
    if (status != KETAMA_OK)
        return status;
    kt_span server = kt_span_next_word(&rest);
    entry.name = kt_span_next_word(&rest);
    uint64_t weight = 0;
    if (rest.length > 0 || !cli_split_last(server, ':', &entry.address, &entry.weight) ||
        !kt_span_to_number(entry.weight, INT32_MAX, &weight))
        return cli_builder_fail(reader->builder, entry.line,
                                "bad server \"%.*s\": expected HOST:PORT:WEIGHT or /PATH:WEIGHT, "
                                "optionally followed by a name",
                                KT_SPAN_ARGS(text_of(item)));
    reader->total_weight += weight;
    if (reader->total_weight > UINT32_MAX)
        return cli_builder_fail(
            reader->builder, entry.line,
            "the weights add up to more than twemproxy's limit of 4,294,967,295; "
            "use smaller weights");
    return kt_span_starts(server, "/") ? cli_builder_add(reader->builder, &entry)
                                       : add_host(reader->builder, entry);
}

static ketama_status take_servers(proxy_reader *reader, const yaml_node_t *list)
{
    if (list->type != YAML_SEQUENCE_NODE)
        return cli_builder_fail(reader->builder, line_of(list),
                                "servers takes a list, each line starting with \"- \"");
    ketama_status status = KETAMA_OK;
    for (const yaml_node_item_t *item = list->data.sequence.items.start;
         status == KETAMA_OK && item < list->data.sequence.items.top; item++)
        status = add_server(reader, node_at(reader, *item));
    return status;
}

/* A setting without a function concerns only the proxy's own connections. */
static const struct {
    const char *name;
    ketama_status (*take)(proxy_reader *reader, const yaml_node_t *value);
} settings[] = {
    {"hash", take_hash},
    {"hash_tag", take_tag},
    {"distribution", take_distribution},
    {"redis", take_redis},
    {"auto_eject_hosts", take_auto_eject},
    {"timeout", take_timeout},
    {"servers", take_servers},
    {"listen", NULL},
    {"backlog", NULL},
    {"client_connections", NULL},
    {"preconnect", NULL},
    {"redis_auth", NULL},
    {"redis_db", NULL},
    {"reuseport", NULL},
    {"server_connections", NULL},
    {"server_failure_limit", NULL},
    {"server_retry_timeout", NULL},
    {"tcpkeepalive", NULL},
};

static ketama_status take_setting(proxy_reader *reader, const yaml_node_pair_t *pair, bool *seen)
{
    const yaml_node_t *key = node_at(reader, pair->key);
    for (size_t i = 0; i < KT_COUNT(settings); i++) {
        if (!kt_span_is(text_of(key), settings[i].name))
            continue;
        if (seen[i])
            return cli_builder_fail(reader->builder, line_of(key), "%s is set twice; remove one",
                                    settings[i].name);
        seen[i] = true;
        return settings[i].take != NULL ? settings[i].take(reader, node_at(reader, pair->value))
                                        : KETAMA_OK;
    }
    return cli_refuse_unknown(reader->builder, line_of(key), "setting", text_of(key));
}

/* Only a name that leaves no room for a dash and any counter has its labels cut. */
static ketama_status follow_cut_labels(cli_builder *builder)
{
    const size_t longest_whole = KT_NUTCRACKER_LABEL_LIMIT - strlen("-4294967295");
    for (uint32_t i = 0; i < builder->count; i++) {
        const cli_builder_server *server = &builder->servers[i];
        if (server->name != NULL && strlen(server->name) > longest_whole)
            return cli_builder_set(builder, KT_LABEL, kt_span_of("nutcracker"), server->line);
    }
    return KETAMA_OK;
}

static ketama_status read_pool(proxy_reader *reader, const yaml_node_t *pool)
{
    cli_builder *builder = reader->builder;
    if (pool->type != YAML_MAPPING_NODE)
        return cli_builder_fail(builder, line_of(pool),
                                "expected a pool's name, with its settings indented below it");
    bool seen[KT_COUNT(settings)] = {0};
    ketama_status status = KETAMA_OK;
    for (const yaml_node_pair_t *pair = pool->data.mapping.pairs.start;
         status == KETAMA_OK && pair < pool->data.mapping.pairs.top; pair++)
        status = take_setting(reader, pair, seen);
    if (status == KETAMA_OK)
        status = cli_builder_set(builder, KT_DIALECT,
                                 kt_span_of(reader->modula ? "twemproxy-modula" : "twemproxy"),
                                 line_of(pool));
    if (status == KETAMA_OK && !reader->modula)
        status = follow_cut_labels(builder);
    if (status == KETAMA_OK && !reader->has_hash)
        status = cli_builder_set(builder, KT_HASH, kt_span_of("fnv1a_64"), line_of(pool));
    return status;
}

static ketama_status choose_pool(proxy_reader *reader, const yaml_node_t *root,
                                 const yaml_node_t **chosen)
{
    cli_choice choice = {
        .builder = reader->builder, .noun = "pool", .advice_if_none = CLI_WRONG_FILE_ADVICE};
    for (const yaml_node_pair_t *pair = root->data.mapping.pairs.start;
         pair < root->data.mapping.pairs.top; pair++) {
        if (cli_choice_offer(&choice, text_of(node_at(reader, pair->key))))
            *chosen = node_at(reader, pair->value);
    }
    return cli_choice_settle(&choice);
}

static ketama_status read_document(proxy_reader *reader)
{
    const yaml_node_t *root = yaml_document_get_root_node(&reader->document);
    if (root == NULL || root->type != YAML_MAPPING_NODE ||
        root->data.mapping.pairs.start == root->data.mapping.pairs.top)
        return cli_builder_fail(reader->builder, 0,
                                "found no twemproxy pool; " CLI_WRONG_FILE_ADVICE);
    const yaml_node_t *pool = root;
    ketama_status status = choose_pool(reader, root, &pool);
    return status == KETAMA_OK ? read_pool(reader, pool) : status;
}

/* libyaml does not name the usual culprits, a tab or a no-break space, and may stop a line late. */
static ketama_status explain_bad_yaml(const proxy_reader *reader, const yaml_parser_t *parser)
{
    const cli_builder *builder = reader->builder;
    unsigned last = (unsigned)parser->problem_mark.line + 1;
    kt_span rest = reader->text;
    kt_line line = {0};
    while (line.number < last && kt_text_next_line(&rest, &line)) {
        kt_span words = cli_without_comment(line.content);
        if (cli_span_has(kt_span_between(line.content.start, words.start), '\t'))
            return cli_builder_fail(builder, line.number, "bad YAML: indent with spaces, not tabs");
        while (words.length > 0) {
            if (kt_text_check_word(kt_span_next_word(&words), false, builder->path, line.number,
                                   builder->diag) != KETAMA_OK)
                return KETAMA_BAD_CONFIG;
        }
    }
    return cli_builder_fail(builder, last, "bad YAML: %s", parser->problem);
}

/* On success the caller deletes `document`. */
static ketama_status load(const proxy_reader *reader, yaml_parser_t *parser,
                          yaml_document_t *document)
{
    if (yaml_parser_load(parser, document))
        return KETAMA_OK;
    if (parser->error == YAML_MEMORY_ERROR)
        return kt_fail_memory(reader->builder->diag);
    if (parser->error == YAML_READER_ERROR)
        return cli_builder_fail(reader->builder, 0,
                                "bad YAML at byte %zu: %s; save the file as UTF-8",
                                parser->problem_offset, parser->problem);
    return explain_bad_yaml(reader, parser);
}

static ketama_status refuse_more_documents(const proxy_reader *reader, yaml_parser_t *parser)
{
    yaml_document_t next;
    ketama_status status = load(reader, parser, &next);
    if (status != KETAMA_OK)
        return status;
    const yaml_node_t *root = yaml_document_get_root_node(&next);
    if (root != NULL)
        status =
            cli_builder_fail(reader->builder, line_of(root),
                             "a second YAML document starts here, and twemproxy reads only one; "
                             "import one at a time");
    yaml_document_delete(&next);
    return status;
}

static ketama_status read_yaml(cli_builder *builder, kt_span text)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return kt_fail_memory(builder->diag);
    yaml_parser_set_input_string(&parser, (const unsigned char *)text.start, text.length);
    proxy_reader reader = {.builder = builder, .text = text};
    ketama_status status = load(&reader, &parser, &reader.document);
    if (status == KETAMA_OK) {
        status = refuse_more_documents(&reader, &parser);
        if (status == KETAMA_OK)
            status = read_document(&reader);
        yaml_document_delete(&reader.document);
    }
    yaml_parser_delete(&parser);
    return status;
}

static bool owns_line(kt_span line)
{
    kt_span key = kt_span_next_word(&line);
    return kt_span_is(key, "servers:") || kt_span_is(key, "\"servers\":") ||
           kt_span_is(key, "listen:");
}

const cli_source cli_twemproxy_source = {
    .name = "twemproxy",
    .title = "twemproxy",
    .owns_line = owns_line,
    .read = read_yaml,
    .option = "pool",
};
