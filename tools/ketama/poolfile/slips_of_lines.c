/* Lines, and parts of a server's line, that are taken for something other than what was meant. */
#include "poolfile/slips.h"

#include "base/secret.h"
#include "config/server_line.h"
#include "placement/algorithms.h"

#include <math.h>
#include <stdlib.h>

enum { FIRST_FREE_PORT = 1024, PORTS_IN_A_ROW = 10 };

/* The server so many lines on or back, or NULL. */
static const kt_server *neighbour(const cli_subject *at, int step)
{
    uint32_t index = at->index + (uint32_t)step;
    return index < at->pool->config.server_count ? &at->pool->config.servers[index] : NULL;
}

static bool may_have_port_as_weight(const kt_server *server)
{
    return server != NULL && server->kind != KT_ADDRESS_SOCKET && !server->has_port &&
           !server->has_decimals && server->weight >= FIRST_FREE_PORT &&
           server->weight <= UINT16_MAX;
}

/* As people choose weights: 12000, or 11264 for 11 GiB. */
static bool is_round(unsigned number)
{
    return number % 50 == 0 || number % 64 == 0;
}

/* 11211 and what is made from it, such as 11212, 11311 and 21211; and twemproxy's 22121. */
static bool is_usual_port(unsigned number)
{
    return number / 100 == 112 || (number > 10000 && number % 100 == 11) ||
           (number > 10000 && number / 10 % 100 == 21) || number / 10 == 2212;
}

static bool is_next_port(const kt_server *server, const kt_server *other)
{
    return may_have_port_as_weight(other) && other->weight != server->weight &&
           fabs(other->weight - server->weight) <= PORTS_IN_A_ROW;
}

void cli_slip_port_as_weight(const cli_subject *at, kt_buffer *message)
{
    const kt_server *server = at->server;
    kt_server_line parsed;
    if (!may_have_port_as_weight(server) || is_round((unsigned)server->weight) ||
        kt_server_line_parse(&parsed, &at->line, NULL, NULL) != KETAMA_OK ||
        parsed.weight_text.length == 0 || parsed.weight_text.start[-1] == '=')
        return;
    unsigned number = (unsigned)server->weight;
    if (is_usual_port(number) || is_next_port(server, neighbour(at, -1)) ||
        is_next_port(server, neighbour(at, 1)))
        kt_buffer_printf(message,
                         "%u is read as the weight of %s; write %s:%u if it is the port, or "
                         "weight=%u if it is not",
                         number, server->address, server->spelling, number, number);
}

void cli_slip_socket_suffix(const cli_subject *at, kt_buffer *message)
{
    const char *colon = strrchr(at->server->host, ':');
    double number = 0;
    if (at->server->kind == KT_ADDRESS_SOCKET && colon != NULL &&
        kt_weight_parse(kt_span_of(colon + 1), &number))
        kt_buffer_printf(message,
                         "the socket's path is %s with the %s in it. A socket has no port; to give "
                         "a weight, put a space before it",
                         at->server->host, colon);
}

/* Not "cache" or "memcached", which are the names of many a container. */
#define HEADINGS                                                                                   \
    "server servers host hosts hostname hostnames address addresses node nodes pool pools ip ips " \
    "name list backends upstreams instances cluster rack zone begin end eof"

static bool is_lone_word(const kt_server *server)
{
    return server->kind == KT_ADDRESS_NAME && !server->has_port &&
           strchr(server->host, '.') == NULL;
}

static bool is_capitalized(const kt_server *server)
{
    return kt_lower_case(server->host[0]) != server->host[0];
}

/* One title may follow another, as "East" does "Production". */
static const kt_server *past_titles(const cli_subject *at, int direction)
{
    enum { TITLES_IN_A_ROW = 3 };
    int step = direction;
    const kt_server *other = neighbour(at, step);
    while (other != NULL && is_lone_word(other) && is_capitalized(other) &&
           is_capitalized(at->server) && abs(step) < TITLES_IN_A_ROW)
        other = neighbour(at, step += direction);
    return other;
}

/* "Production" above 10.0.0.1, but not "alpha" above "beta", nor "cache1" anywhere. */
static bool stands_out(const cli_subject *at)
{
    const char *host = at->server->host;
    const kt_server *before = past_titles(at, -1);
    const kt_server *after = past_titles(at, 1);
    if (at->server->has_weight || strpbrk(host, "0123456789") != NULL ||
        kt_span_is_any_case(kt_span_of(host), "localhost") || after == NULL ||
        is_lone_word(after) || (before != NULL && is_lone_word(before)))
        return false;
    return is_capitalized(at->server) ||
           (!kt_span_is_among(kt_span_of(host), "cache memcache memcached") &&
            (after->kind != KT_ADDRESS_NAME || strchr(after->host, '.') != NULL));
}

void cli_slip_heading(const cli_subject *at, kt_buffer *message)
{
    const kt_server *server = at->server;
    if (is_lone_word(server) && server->name == NULL && server->zone[0] == '\0' &&
        at->pool->config.server_count > 1 &&
        (kt_span_is_among(kt_span_of(server->host), HEADINGS) || stands_out(at)))
        kt_buffer_printf(message,
                         "\"%s\" is read as a host name, and gets a share of the keys; put # "
                         "before a heading, or write %s if it is a server",
                         server->host, server->address);
}

static bool is_algorithm(const char *name)
{
    for (size_t i = 0; i < kt_algorithm_count; i++) {
        if (strcmp(kt_algorithms[i]->name, name) == 0)
            return true;
    }
    return false;
}

static bool is_one_word(kt_span text)
{
    size_t length = text.length;
    return kt_span_next_word(&text).length == length;
}

static bool is_like_path(kt_span text)
{
    return is_one_word(text) && text.length > 1 &&
           (memchr(text.start, '/', text.length) != NULL ||
            memchr(text.start, '.', text.length - 1) != NULL);
}

/* "# timeout: 1s" was meant as a directive, but not "# timeout: see the wiki". With no sign between
 * the two words, any word at all would do for a namespace, so only our own words count. */
static bool is_likely_value(kt_directive_id id, kt_span value, bool has_sign)
{
    kt_directive_line read;
    if (!kt_directive_read(&read, id, value))
        return false;
    switch (id) {
    case KT_DIALECT:
        return kt_dialect_named(read.keyword) != NULL;
    case KT_HASH:
        return kt_hash_named(read.keyword) != NULL;
    case KT_LABEL:
        return kt_label_style_named(read.keyword) != NULL;
    case KT_ALGORITHM:
        return is_algorithm(read.keyword);
    case KT_TRANSPORT:
        return kt_transport_named(read.keyword) != NULL;
    case KT_FAILOVER:
        return kt_span_is_among(value, "next on yes true");
    case KT_HASH_TAG:
        return value.length == 2;
    case KT_PIN:
        return kt_is_digit(value.start[0]) && is_like_path(value);
    case KT_SERVERS:
        return false; /* people count their servers in a comment */
    case KT_CELL:
        return is_like_path(kt_span_next_word(&value));
    case KT_ROUTE:
        kt_span_next_word(&value);
        return is_like_path(kt_span_trim(value));
    default:
        return kt_directive_of(id)->type == KT_VALUE_TEXT
                   ? is_like_path(value)
                   : has_sign || kt_directive_of(id)->type != KT_VALUE_WORD;
    }
}

/* The name of the directive that a comment on a line of its own was meant to be, or NULL. */
static const char *directive_meant(const kt_config *config, kt_span comment)
{
    kt_span name;
    kt_span value;
    bool has_sign = kt_directive_split(comment, &name, &value);
    if (!has_sign) {
        value = comment;
        name = kt_span_next_word(&value);
        value = kt_span_trim(value);
    }
    kt_directive_id id = kt_directive_named(name);
    if (id == KT_DIRECTIVE_COUNT)
        return NULL;
    const kt_directive *directive = kt_directive_of(id);
    kt_span after_name = kt_span_trim(kt_span_between(kt_span_end(name), kt_span_end(comment)));
    bool is_exact = kt_span_is(name, directive->name) && kt_span_starts(after_name, "=");
    bool is_set = !directive->repeatable && kt_config_find(config, id) != NULL;
    return is_exact || (!is_set && is_likely_value(id, value, has_sign)) ? directive->name : NULL;
}

/* "# #: key = value" is left alone: that is how one turns a directive off. */
void cli_slip_directive_like(const cli_subject *at, kt_buffer *message)
{
    kt_span before;
    kt_span comment;
    if (kt_line_kind_of(at->line.content) == KT_LINE_DIRECTIVE ||
        !kt_span_split(at->line.content, '#', &before, &comment))
        return;
    while (kt_span_starts(comment, "#") && !kt_span_starts(comment, "#:"))
        comment = kt_span_skip(comment, 1);
    /* A semicolon is the colon without its shift key. */
    comment = kt_span_trim(kt_span_skip(comment, kt_span_starts(comment, ";")));
    bool has_colon = kt_span_starts(comment, ":");
    comment = kt_span_trim(kt_span_skip(comment, has_colon));

    const char *meant =
        at->server == NULL || has_colon ? directive_meant(&at->pool->config, comment) : NULL;
    kt_span name = kt_span_of(meant != NULL ? meant : "");
    kt_span value;
    if (meant != NULL || (has_colon && kt_span_split(comment, '=', &name, &value)))
        kt_buffer_printf(message,
                         "this comment looks like a directive, but is ignored; to make it one, "
                         "start a line with \"#: %s =\"",
                         kt_shown(kt_span_trim(name)));
}
