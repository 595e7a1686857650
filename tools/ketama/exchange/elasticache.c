/* ElastiCache's reply to `config get cluster`, alone or within a saved terminal session:
 *
 *     CONFIG cluster 0 LENGTH
 *     VERSION
 *     HOST|IP|PORT HOST|IP|PORT ...
 *
 *     END
 *
 * LENGTH goes unchecked, since saving the reply may change its line ends. */
#include "exchange/elasticache.h"

#include "cli/output.h"
#include "exchange/source.h"

bool cli_is_cluster_header(kt_span line)
{
    return kt_span_starts(line, "CONFIG cluster ") ||
           kt_span_starts(line, "VALUE AmazonElastiCache:cluster ");
}

static bool owns_line(kt_span line)
{
    kt_span word = kt_span_next_word(&(kt_span){line.start, line.length});
    kt_span rest;
    kt_span port;
    uint64_t number = 0;
    return cli_is_cluster_header(line) ||
           (cli_split_last(word, '|', &rest, &port) && cli_span_has(rest, '|') &&
            kt_span_to_number(port, UINT16_MAX, &number));
}

bool cli_split_cluster_node(kt_span word, cli_cluster_node *node)
{
    kt_span rest;
    uint64_t port = 0;
    bool valid = kt_span_split(word, '|', &node->host, &rest) &&
                 kt_span_split(rest, '|', &node->ip, &rest) &&
                 kt_span_to_number(rest, UINT16_MAX, &port);
    node->port = (uint16_t)port;
    return valid;
}

static ketama_status add_node(cli_builder *builder, kt_span word, unsigned line)
{
    cli_cluster_node node;
    if (!cli_split_cluster_node(word, &node))
        return cli_builder_fail(builder, line, "bad node \"%.*s\": expected HOST|IP|PORT",
                                KT_SPAN_ARGS(word));
    bool by_ip = cli_flag(builder->call, "by-ip");
    if (by_ip && node.ip.length == 0)
        return cli_builder_fail(
            builder, line,
            "%.*s has no IP address in this reply; save a newer reply, or leave out --by-ip",
            KT_SPAN_ARGS(node.host));
    cli_entry entry = {.line = line};
    if (!by_ip && cli_builder_hashes_ip(builder))
        return cli_builder_add_resolved(builder, entry, node.host, node.ip, node.port);
    return cli_builder_add_host(builder, entry, by_ip ? node.ip : node.host, node.port);
}

static ketama_status add_nodes(cli_builder *builder, kt_span nodes, unsigned line)
{
    uint64_t version = 0;
    if (builder->count == 0 && kt_span_to_number(nodes, UINT64_MAX, &version))
        return KETAMA_OK;
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && nodes.length > 0)
        status = add_node(builder, kt_span_next_word(&nodes), line);
    return status;
}

/* Leaves `text` and `line` as they are if there is no header. */
static bool skip_past_header(kt_span *text, kt_line *line)
{
    kt_span rest = *text;
    kt_line header = *line;
    while (kt_text_next_line(&rest, &header)) {
        if (cli_is_cluster_header(kt_span_trim(header.content))) {
            *text = rest;
            *line = header;
            return true;
        }
    }
    return false;
}

static ketama_status read_reply(cli_builder *builder, kt_span text)
{
    kt_line line = {0};
    bool has_header = skip_past_header(&text, &line);
    bool ended = false;
    ketama_status status = KETAMA_OK;
    while (status == KETAMA_OK && kt_text_next_line(&text, &line)) {
        kt_span content = cli_without_comment(line.content);
        if (ended && owns_line(content))
            return cli_builder_fail(builder, line.number,
                                    "a second reply starts here; keep only the newest reply");
        ended = ended || kt_span_is(content, "END");
        if (!ended)
            status = add_nodes(builder, content, line.number);
    }
    if (status != KETAMA_OK)
        return status;
    if (has_header && !ended)
        return cli_builder_fail(builder, line.number,
                                "the reply has no END line, so nodes may be missing; save the "
                                "complete reply to `config get cluster`");
    if (!cli_flag(builder->call, "by-ip") && builder->settings[KT_DIALECT].value != NULL)
        cli_note("the nodes are listed by host name. If your client connects to them by IP "
                 "address, add --by-ip, or keys will move");
    return KETAMA_OK;
}

const cli_source cli_elasticache_source = {
    .name = "elasticache",
    .title = "an ElastiCache cluster",
    .owns_line = owns_line,
    .read = read_reply,
    .option = "by-ip",
};
