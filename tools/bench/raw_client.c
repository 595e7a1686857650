#include "raw_client.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { REQUEST_SIZE = 8 << 10, REPLY_SIZE = 64 << 10 };

raw_client raw_connect(const ketama_pool *pool, const bench_server *servers)
{
    raw_client client = {.pool = pool};
    for (uint32_t i = 0; i < ketama_pool_count(pool); i++)
        client.sockets[i] = bench_connect(&servers[i]);
    return client;
}

static void send_all(int socket, const char *start, const char *end)
{
    bench_require(send(socket, start, (size_t)(end - start), 0) == end - start, "cannot send");
}

/* The values here never end as a reply does. */
static const char *receive_until(int socket, const char *ending)
{
    static char reply[REPLY_SIZE];
    size_t length = 0;
    do {
        ssize_t got = recv(socket, reply + length, sizeof reply - 1 - length, 0);
        bench_require(got > 0, "cannot receive");
        length += (size_t)got;
        reply[length] = '\0';
    } while (length < strlen(ending) || strcmp(reply + length - strlen(ending), ending) != 0);
    return reply;
}

void raw_set(const raw_client *client, kt_span key, kt_span value)
{
    char request[REQUEST_SIZE];
    char *end = stpcpy(mempcpy(stpcpy(request, "set "), key.start, key.length), " 0 0 ");
    end = stpcpy(end + kt_put_decimal(end, value.length), "\r\n");
    end = stpcpy(mempcpy(end, value.start, value.length), "\r\n");
    int socket = client->sockets[ketama_pool_locate(client->pool, key.start, key.length)];
    send_all(socket, request, end);
    receive_until(socket, "STORED\r\n");
}

static size_t count_value_bytes(const char *reply)
{
    size_t bytes = 0;
    while (reply[0] == 'V') {
        const char *line_end = strchr(reply, '\r');
        size_t length = strtoul(memrchr(reply, ' ', (size_t)(line_end - reply)), NULL, 10);
        bytes += length;
        reply = line_end + length + 4;
    }
    return bytes;
}

/* Sends each server one line for its keys. Returns a bit for each server that got one. */
static unsigned send_gets(const raw_client *client, const char *const *keys, const size_t *lengths,
                          size_t count)
{
    static char requests[RAW_SERVER_LIMIT][REQUEST_SIZE];
    char *ends[RAW_SERVER_LIMIT] = {NULL};
    for (size_t i = 0; i < count; i++) {
        uint32_t server = ketama_pool_locate(client->pool, keys[i], lengths[i]);
        char *end =
            ends[server] != NULL ? stpcpy(ends[server], " ") : stpcpy(requests[server], "get ");
        ends[server] = mempcpy(end, keys[i], lengths[i]);
    }
    unsigned asked = 0;
    for (size_t server = 0; server < RAW_SERVER_LIMIT; server++) {
        if (ends[server] == NULL)
            continue;
        send_all(client->sockets[server], requests[server], stpcpy(ends[server], "\r\n"));
        asked |= 1U << server;
    }
    return asked;
}

size_t raw_get(const raw_client *client, const char *const *keys, const size_t *lengths,
               size_t count)
{
    unsigned asked = send_gets(client, keys, lengths, count);
    size_t bytes = 0;
    for (size_t server = 0; server < RAW_SERVER_LIMIT; server++)
        bytes += asked >> server & 1
                     ? count_value_bytes(receive_until(client->sockets[server], "END\r\n"))
                     : 0;
    return bytes;
}

typedef struct inbox {
    char bytes[REPLY_SIZE];
    size_t length;
} inbox;

/* Reads once, and counts the values that are whole. The rest stays for the next time. */
static void take_values(int socket, inbox *in, size_t *values, size_t *bytes)
{
    ssize_t got = recv(socket, in->bytes + in->length, sizeof in->bytes - in->length, 0);
    bench_require(got > 0, "cannot receive");
    const char *at = in->bytes;
    const char *end = at + in->length + got;
    for (const char *line_end; (line_end = memchr(at, '\n', (size_t)(end - at))) != NULL;) {
        if (at[0] != 'V') {
            at = line_end + 1;
            continue;
        }
        size_t length = strtoul(memrchr(at, ' ', (size_t)(line_end - at)), NULL, 10);
        if ((size_t)(end - line_end) < length + 3)
            break;
        at = line_end + length + 3;
        ++*values;
        *bytes += length;
    }
    in->length = (size_t)(end - at);
    memmove(in->bytes, at, in->length);
}

size_t raw_get_pipelined(const raw_client *client, const char *const *keys, const size_t *lengths,
                         size_t count, size_t window)
{
    enum { PATIENCE_MS = 10000 };
    static inbox inboxes[RAW_SERVER_LIMIT];
    struct pollfd sockets[RAW_SERVER_LIMIT];
    size_t servers = ketama_pool_count(client->pool);
    for (size_t i = 0; i < servers; i++)
        sockets[i] = (struct pollfd){.fd = client->sockets[i], .events = POLLIN};
    size_t bytes = 0;
    for (size_t sent = 0, answered = 0; answered < count;) {
        size_t more = KT_MIN(count, answered + window) - sent;
        send_gets(client, keys + sent, lengths + sent, more);
        sent += more;
        bench_require(poll(sockets, servers, PATIENCE_MS) > 0, "a key is missing");
        for (size_t i = 0; i < servers; i++) {
            if (sockets[i].revents != 0)
                take_values(sockets[i].fd, &inboxes[i], &answered, &bytes);
        }
    }
    return bytes;
}
