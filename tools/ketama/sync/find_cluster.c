/* The nodes of an ElastiCache cluster. Unlike a saved reply, a live one must be exactly in form. */
#include "sync/discovery.h"

#include "base/diag.h"
#include "exchange/elasticache.h"
#include "sync/endpoint.h"

#include <inttypes.h>
#include <stdio.h>

#define fail(lookup, ...) \
    kt_fail_server((lookup)->diag, KETAMA_PROTOCOL_ERROR, (lookup)->discovery->title, __VA_ARGS__)

typedef struct node {
    cli_cluster_node parts;
    cli_canonical host;
    cli_canonical ip; /* empty if the node has none yet */
} node;

/* The next line that is not blank, or an empty one. */
static kt_span next_line(kt_span *rest)
{
    for (kt_line line = {0}; kt_text_next_line(rest, &line);) {
        if (kt_span_trim(line.content).length > 0)
            return kt_span_trim(line.content);
    }
    return *rest;
}

static ketama_status split_reply(const cli_lookup *lookup, kt_span reply, uint64_t *version,
                                 kt_span *nodes)
{
    next_line(&reply); /* the header */
    if (!kt_span_to_number(next_line(&reply), UINT64_MAX, version))
        return fail(lookup, "the reply has no config version; " CLI_ENDPOINT_ADVICE);
    reply.length -= KT_MIN(reply.length, strlen("END\r\n"));
    *nodes = next_line(&reply);
    if (next_line(&reply).length > 0)
        return fail(lookup, "the reply has more than one line of nodes; " CLI_ENDPOINT_ADVICE);
    return KETAMA_OK;
}

static bool read_node(kt_span word, node *out)
{
    *out = (node){0};
    const cli_cluster_node *parts = &out->parts;
    return cli_split_cluster_node(word, &out->parts) &&
           cli_canonical_of_host(&out->host, parts->host, parts->port) &&
           (parts->ip.length == 0 || cli_canonical_of_host(&out->ip, parts->ip, parts->port));
}

/* New nodes are written as the file writes those that it has. */
static bool goes_by_ip(const cli_lookup *lookup, kt_span nodes)
{
    bool lists_ip = false;
    bool lists_host = false;
    for (node next; read_node(kt_span_next_word(&nodes), &next);) {
        lists_ip |= cli_roster_find(&lookup->listed, next.ip.text) != NULL;
        lists_host |= cli_roster_find(&lookup->listed, next.host.text) != NULL;
    }
    return lookup->discovery->by_ip || (lists_ip && !lists_host);
}

static ketama_status add_nodes(const cli_lookup *lookup, kt_span nodes)
{
    bool by_ip = goes_by_ip(lookup, nodes);
    bool needs_name = !by_ip && cli_hashes_ip(lookup->pool);
    while (nodes.length > 0) {
        kt_span word = kt_span_next_word(&nodes);
        node next;
        if (!read_node(word, &next))
            return fail(lookup, "bad node \"%.*s\" in the reply: expected HOST|IP|PORT",
                        KT_SPAN_ARGS(word));
        if ((by_ip || needs_name) && next.parts.ip.length == 0)
            return fail(lookup, "%s has no IP address yet; try again once the node has started",
                        next.host.text);
        char name[2 * KT_ADDRESS_SIZE];
        snprintf(name, sizeof name, "%.*s/%s", (int)strcspn(next.host.text, ":"), next.host.text,
                 next.ip.text);
        cli_roster_add(lookup->answer,
                       (cli_member){.address = by_ip ? next.ip.text : next.host.text,
                                    .alias = by_ip ? next.host.text : next.ip.text,
                                    .name = needs_name ? name : NULL});
    }
    return KETAMA_OK;
}

/* The endpoint's name leads to any node, and one may lag behind another. */
static ketama_status refuse_older_version(const cli_lookup *lookup, uint64_t version)
{
    if (version >= lookup->discovery->version)
        return KETAMA_OK;
    return fail(lookup,
                "ignoring a reply with config version %" PRIu64 ", because version %" PRIu64
                " was seen earlier. If the cluster was recreated, restart this command",
                version, lookup->discovery->version);
}

ketama_status cli_find_cluster(const cli_lookup *lookup)
{
    kt_buffer reply = {0};
    uint64_t version = 0;
    kt_span nodes = kt_span_of("");
    ketama_status status = cli_ask_endpoint(lookup, &reply);
    if (status == KETAMA_OK)
        status = split_reply(lookup, kt_buffer_span(&reply), &version, &nodes);
    if (status == KETAMA_OK)
        status = refuse_older_version(lookup, version);
    if (status == KETAMA_OK)
        status = add_nodes(lookup, nodes);
    if (status == KETAMA_OK)
        lookup->discovery->version = version;
    kt_buffer_clear(&reply);
    return status;
}
