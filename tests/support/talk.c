#include "support/talk.h"

#include "base/buffer.h"

#include <ctype.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

enum { PATIENCE_MS = 20000, QUOTED_LIMIT = 600 };

const char *test_escaped(kt_span bytes)
{
    kt_buffer text = {0};
    kt_buffer_append(&text, "", 0);
    size_t shown = 0;
    for (; shown < bytes.length && text.length < QUOTED_LIMIT; shown++) {
        unsigned char byte = (unsigned char)bytes.start[shown];
        if (byte == '\r' || byte == '\n')
            kt_buffer_printf(&text, "\\%c", byte == '\r' ? 'r' : 'n');
        else
            kt_buffer_printf(&text, isprint(byte) ? "%c" : "\\x%02x", byte);
    }
    if (shown < bytes.length)
        kt_buffer_printf(&text, "... (%zu bytes)", bytes.length);
    return test_keep(text.data);
}

int test_dial(const test_server *server)
{
    int connection = test_connect(server);
    require(connection >= 0, "cannot connect to %s", server->address);
    return connection;
}

int test_dial_path(const char *socket_path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0,
            "cannot connect to %s: %s", socket_path, strerror(errno));
    return connection;
}

static bool becomes_ready(int connection, short event)
{
    return poll(&(struct pollfd){.fd = connection, .events = event}, 1, PATIENCE_MS) > 0;
}

void test_send_bytes(int connection, kt_span bytes)
{
    for (size_t sent = 0; sent < bytes.length;) {
        require(becomes_ready(connection, POLLOUT), "the other end does not read");
        ssize_t count =
            send(connection, bytes.start + sent, bytes.length - sent, MSG_NOSIGNAL | MSG_DONTWAIT);
        require(count > 0, "cannot send \"%s\": %s", test_escaped(bytes), strerror(errno));
        sent += (size_t)count;
    }
}

void test_send(int connection, const char *text)
{
    test_send_bytes(connection, kt_span_of(text));
}

/* Adds at most `limit` bytes. False if the connection has ended, or stays silent. */
static bool receive_some(int connection, kt_buffer *received, size_t limit)
{
    char *room = kt_buffer_reserve(received, limit);
    require(room != NULL, "out of memory");
    ssize_t count = becomes_ready(connection, POLLIN) ? recv(connection, room, limit, 0) : 0;
    received->length += count > 0 ? (size_t)count : 0;
    received->data[received->length] = '\0';
    return count > 0;
}

kt_span test_receive(int connection, size_t length)
{
    kt_buffer received = {0};
    kt_buffer_append(&received, "", 0);
    while (received.length < length)
        require(receive_some(connection, &received, length - received.length),
                "expected %zu bytes, but got only \"%s\"", length,
                test_escaped(kt_buffer_span(&received)));
    return (kt_span){test_keep(received.data), length};
}

const char *test_receive_through(int connection, const char *ending)
{
    size_t length = strlen(ending);
    kt_buffer received = {0};
    do
        require(receive_some(connection, &received, 1), "expected \"%s\" after \"%s\"",
                test_escaped((kt_span){ending, length}), test_escaped(kt_buffer_span(&received)));
    while (received.length < length ||
           memcmp(received.data + received.length - length, ending, length) != 0);
    return test_keep(received.data);
}

void test_assert_reply(int connection, const char *request, const char *reply, const char *file,
                       int line)
{
    test_send(connection, request);
    size_t length = strlen(reply);
    kt_buffer received = {0};
    bool agrees = true;
    while (agrees && received.length < length)
        agrees = receive_some(connection, &received, length - received.length) &&
                 memcmp(received.data, reply, received.length) == 0;
    if (!agrees) {
        char rest[QUOTED_LIMIT];
        ssize_t count = recv(connection, rest, sizeof rest, MSG_DONTWAIT);
        kt_buffer_append(&received, rest, count > 0 ? (size_t)count : 0);
        ck_abort_msg("%s:%d: sent \"%s\"\nexpected \"%s\"\n     got \"%s\"", file, line,
                     test_escaped(kt_span_of(request)), test_escaped((kt_span){reply, length}),
                     test_escaped(kt_buffer_span(&received)));
    }
    kt_buffer_clear(&received);
}

void test_await_hangup(int connection)
{
    require(becomes_ready(connection, POLLIN), "the connection stays open");
    char rest[QUOTED_LIMIT];
    ssize_t count = recv(connection, rest, sizeof rest, 0);
    require(count <= 0, "expected a hangup, but got \"%s\"",
            test_escaped((kt_span){rest, (size_t)count}));
}
