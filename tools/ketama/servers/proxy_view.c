#include "servers/proxy_view.h"

#include "base/buffer.h"
#include "base/clock.h"
#include "base/diag.h"
#include "cli/output.h"

#include <poll.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 3, REPLY_LIMIT = 64 << 20, BLOCK_SIZE = 65536 };

typedef enum field_type { TEXT, OPTIONAL_TEXT, COUNT, SWITCH, MICROSECONDS } field_type;

typedef struct field {
    const char *statistic;
    const char *name; /* in the JSON */
    field_type type;
} field;

static const field proxy_fields[] = {
    {"fingerprint", "fingerprint", TEXT},
    {"file", "file", TEXT},
    {"version", "version", TEXT},
    {"uptime", "uptime", COUNT},
    {"curr_connections", "connections", COUNT},
    {"reloads", "reloads", COUNT},
    {"failed_reloads", "failed_reloads", COUNT},
    {"reload_error", "reload_error", OPTIONAL_TEXT},
    {"fallback_hits", "fallback_hits", COUNT},
    {"keys_moved", "keys_moved", COUNT},
    {"servers", "servers", COUNT},
};

static const field server_fields[] = {
    {"address", "address", TEXT},
    {"down", "down", SWITCH},
    {"distrusted", "distrusted", SWITCH},
    {"calls", "calls", COUNT},
    {"hits", "hits", COUNT},
    {"misses", "misses", COUNT},
    {"errors", "errors", COUNT},
    {"timeouts", "timeouts", COUNT},
    {"connections", "connections", COUNT},
    {"hints", "hints", COUNT},
    {"latency_us", "latency_ms", MICROSECONDS},
};

typedef struct inquiry {
    int socket;
    kt_time deadline;
    kt_buffer reply;
    size_t taken;       /* bytes of the reply */
    json_t *statistics; /* texts, by name */
    ketama_diag fault;
} inquiry;

#define give_up(asking, ...) (kt_diag_write(&(asking)->fault, NULL, 0, __VA_ARGS__), false)

static bool await(inquiry *asking, short event)
{
    kt_time left = asking->deadline - kt_now();
    struct pollfd watched = {.fd = asking->socket, .events = event};
    return (left > 0 && poll(&watched, 1, (int)(left / KT_MILLISECOND) + 1) > 0) ||
           give_up(asking, "no answer in %d seconds", PATIENCE_SECONDS);
}

static bool send_request(inquiry *asking, const cli_address *proxy)
{
    static const char request[] = "stats pool\r\n";
    asking->socket = socket(proxy->as.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (asking->socket < 0 ||
        (connect(asking->socket, &proxy->as.any, proxy->size) != 0 && errno != EINPROGRESS))
        return give_up(asking, "cannot connect: %s", kt_errno_text(errno));
    if (!await(asking, POLLOUT))
        return false;
    /* A connection that failed meanwhile gives its error here. */
    return send(asking->socket, request, strlen(request), MSG_NOSIGNAL) > 0 ||
           give_up(asking, "cannot connect: %s", kt_errno_text(errno));
}

static bool receive_more(inquiry *asking)
{
    char block[BLOCK_SIZE];
    if (asking->reply.length > REPLY_LIMIT)
        return give_up(asking, "the reply to \"stats pool\" does not end");
    if (!await(asking, POLLIN))
        return false;
    ssize_t count = recv(asking->socket, block, sizeof block, 0);
    if (count <= 0)
        return give_up(
            asking,
            "it hung up on \"stats pool\"; check that this is the address of a ketama proxy");
    kt_buffer_append(&asking->reply, block, (size_t)count);
    cli_need(asking->reply.failed ? NULL : asking->reply.data);
    return true;
}

/* The line lasts until the next call. */
static bool receive_line(inquiry *asking, kt_span *line)
{
    kt_span rest;
    while (!kt_span_split(kt_span_skip(kt_buffer_span(&asking->reply), asking->taken), '\n', line,
                          &rest)) {
        if (!receive_more(asking))
            return false;
    }
    asking->taken += line->length + 1;
    line->length -= line->length > 0 && line->start[line->length - 1] == '\r';
    return true;
}

static bool receive_statistics(inquiry *asking)
{
    for (kt_span line; receive_line(asking, &line);) {
        if (kt_span_is(line, "END"))
            return true;
        if (kt_span_is(line, "ERROR"))
            return give_up(asking, "it is not a ketama proxy: it does not know \"stats pool\". To "
                                   "ask memcached servers, leave out --proxy");
        if (!kt_span_starts(line, "STAT "))
            return give_up(asking,
                           "it answered \"%.*s\" to \"stats pool\"; check that this is the address "
                           "of a ketama proxy",
                           KT_SPAN_ARGS(line));
        kt_span name;
        kt_span value;
        kt_span_split(kt_span_skip(line, strlen("STAT ")), ' ', &name, &value);
        json_object_setn_new(asking->statistics, name.start, name.length, cli_json_text(value));
    }
    return false;
}

/* NULL if `text`, which may be NULL, is not of the type. */
static json_t *value_of(field_type type, const char *text)
{
    uint64_t number = 0;
    if (text == NULL)
        return type == OPTIONAL_TEXT ? json_null() : NULL;
    if (type == TEXT || type == OPTIONAL_TEXT)
        return json_string(text);
    if (!kt_span_to_number(kt_span_of(text), INT64_MAX, &number))
        return NULL;
    if (type == MICROSECONDS)
        return json_real((double)number * KT_MICROSECOND / KT_MILLISECOND);
    return type == SWITCH ? json_boolean(number) : json_integer((json_int_t)number);
}

static bool take_fields(inquiry *asking, json_t *into, const char *prefix, const field *fields,
                        size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char name[64];
        snprintf(name, sizeof name, "%s%s", prefix, fields[i].statistic);
        const char *text = json_string_value(json_object_get(asking->statistics, name));
        if (json_object_set_new(into, fields[i].name, value_of(fields[i].type, text)) != 0)
            return give_up(asking, "its reply to \"stats pool\" has %s \"%s\"",
                           text == NULL ? "no" : "a bad", name);
    }
    return true;
}

/* Puts a list in place of the count of servers. */
static bool take_servers(inquiry *asking, json_t *view)
{
    json_int_t count = json_integer_value(json_object_get(view, "servers"));
    json_int_t down = 0;
    json_t *servers = cli_need(json_array());
    bool complete = true;
    for (json_int_t i = 0; complete && i < count; i++) {
        char prefix[KT_DECIMAL_SIZE + 2];
        snprintf(prefix, sizeof prefix, "%" JSON_INTEGER_FORMAT ":", i);
        json_t *server = cli_need(json_object());
        complete = take_fields(asking, server, prefix, server_fields, KT_COUNT(server_fields));
        /* As plain `status` has it, so that one filter serves both. */
        bool is_down = json_is_true(json_object_get(server, "down"));
        json_object_del(server, "down");
        json_object_set_new(server, "up", json_boolean(!is_down));
        json_array_append_new(servers, server);
        down += is_down;
    }
    json_object_del(view, "servers");
    json_object_update_new(view, cli_need(json_pack("{sI sI so}", "up", count - down, "down", down,
                                                    "servers", servers)));
    return complete;
}

json_t *cli_ask_proxy(const cli_address *proxy)
{
    char address[KETAMA_ADDRESS_SIZE];
    cli_address_format(proxy, address);
    inquiry asking = {.deadline = kt_now() + PATIENCE_SECONDS * KT_SECOND,
                      .statistics = cli_need(json_object())};
    json_t *view = cli_need(json_pack("{so}", "proxy", cli_json_text(kt_span_of(address))));
    if (!send_request(&asking, proxy) || !receive_statistics(&asking) ||
        !take_fields(&asking, view, "", proxy_fields, KT_COUNT(proxy_fields)) ||
        !take_servers(&asking, view)) {
        cli_fail(CLI_SERVER_FAILED, "%s: %s", address, asking.fault.message);
        json_decref(view);
        view = NULL;
    }
    if (asking.socket >= 0)
        close(asking.socket);
    kt_buffer_clear(&asking.reply);
    json_decref(asking.statistics);
    return view;
}
