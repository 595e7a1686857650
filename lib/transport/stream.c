#include "transport/stream.h"

#include "base/diag.h"
#include "base/lock.h"
#include "base/stdio_hold.h"
#include "transport/descriptors.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static void fail(kt_stream *stream, ketama_status failure, const char *what, const char *why)
{
    stream->failure = failure;
    snprintf(stream->reason, sizeof stream->reason, "%s: %s", what, why);
}

static void lose(kt_stream *stream, int error)
{
    fail(stream, KETAMA_UNAVAILABLE, "connection lost",
         error != 0 ? kt_errno_text(error) : "the server hung up");
}

bool kt_stream_has_own_socket(const kt_stream *stream)
{
    return stream->socket >= 0 && kt_socket_id(stream->socket) == stream->socket_id;
}

static void close_socket(kt_stream *stream)
{
    if (kt_stream_has_own_socket(stream))
        close(stream->socket);
    stream->socket = -1;
}

static void forget_addresses(kt_stream *stream)
{
    if (stream->addresses != NULL)
        freeaddrinfo(stream->addresses);
    stream->addresses = stream->untried = NULL;
}

/* Returns 0 if the connection is under way, else an errno value. */
static int start_connecting(kt_stream *stream, const struct sockaddr *address, socklen_t length)
{
    close_socket(stream);
    kt_hold_stdio();
    stream->socket = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    kt_release_stdio();
    if (stream->socket < 0)
        return errno;
    stream->socket_id = kt_socket_id(stream->socket);
    if (address->sa_family != AF_UNIX)
        setsockopt(stream->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return connect(stream->socket, address, length) == 0 || errno == EINPROGRESS ? 0 : errno;
}

/* Goes on to the name's next address, for as long as there is an `error`. */
static void try_further(kt_stream *stream, int error)
{
    for (; error != 0 && stream->untried != NULL; stream->untried = stream->untried->ai_next)
        error = start_connecting(stream, stream->untried->ai_addr, stream->untried->ai_addrlen);
    stream->connect_error = error;
    if (error != 0)
        fail(stream, KETAMA_UNAVAILABLE, "cannot connect", kt_errno_text(error));
}

static void open_unix(kt_stream *stream, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    try_further(stream, start_connecting(stream, (struct sockaddr *)&address, sizeof address));
}

kt_addresses kt_look_up(const kt_server *server)
{
    char port[KT_DECIMAL_SIZE] = "";
    kt_put_decimal(port, server->port);
    struct addrinfo wanted = {.ai_socktype = SOCK_STREAM,
                              .ai_flags = AI_NUMERICSERV |
                                          (server->kind != KT_ADDRESS_NAME ? AI_NUMERICHOST : 0)};
    struct addrinfo *list = NULL;
    kt_hold_stdio();
    int error = getaddrinfo(server->host, port, &wanted, &list);
    kt_release_stdio();
    return (kt_addresses){error == 0 ? list : NULL, error};
}

void kt_stream_connect(kt_stream *stream, kt_addresses found)
{
    stream->state = KT_STREAM_CONNECTING;
    stream->addresses = stream->untried = found.list;
    if (found.error != 0)
        fail(stream, KETAMA_UNAVAILABLE, "cannot resolve the host name", gai_strerror(found.error));
    else
        try_further(stream, EADDRNOTAVAIL);
}

void kt_stream_begin(kt_stream *stream, const kt_server *server, const kt_tls *tls)
{
    *stream = (kt_stream){.socket = -1, .waits_for = POLLOUT, .state = KT_STREAM_CONNECTING};
    if (tls != NULL) {
        kt_hold_forks();
        stream->session = kt_tls_session(tls, server, &stream->socket);
        kt_allow_forks();
    }
    if (tls != NULL && stream->session == NULL)
        fail(stream, KETAMA_NO_MEMORY, "cannot start TLS", "out of memory");
    else if (server->kind == KT_ADDRESS_SOCKET)
        open_unix(stream, server->host);
    else if (server->kind == KT_ADDRESS_NAME)
        stream->state = KT_STREAM_RESOLVING;
    else
        kt_stream_connect(stream, kt_look_up(server));
}

void kt_stream_resolve(kt_stream *stream, const kt_server *server)
{
    if (stream->state == KT_STREAM_RESOLVING)
        kt_stream_connect(stream, kt_look_up(server));
}

void kt_stream_open(kt_stream *stream, const kt_server *server, const kt_tls *tls)
{
    kt_stream_begin(stream, server, tls);
    kt_stream_resolve(stream, server);
}

/* A full server says so in plain text. OpenSSL has read no more of that than a record's header. */
static bool was_turned_away(const kt_stream *stream)
{
    char rest[KT_REASON_SIZE] = "";
    return recv(stream->socket, rest, sizeof rest - 1, MSG_DONTWAIT) > 0 &&
           strstr(rest, KT_SERVER_IS_FULL) != NULL;
}

/* Notes why an OpenSSL call that returned `result` got nowhere. */
static void note_tls_stop(kt_stream *stream, int result)
{
    int system_error = errno;
    int error = SSL_get_error(stream->session, result);
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) {
        stream->waits_for = error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
        return;
    }
    const char *reason = kt_tls_failure(stream->session);
    if (stream->state == KT_STREAM_SHAKING_HANDS && was_turned_away(stream))
        fail(stream, KETAMA_UNAVAILABLE, "cannot connect", KT_SERVER_IS_FULL);
    else if (error == SSL_ERROR_SSL && reason != NULL)
        fail(stream, KETAMA_DENIED, "TLS failed", reason);
    else if (stream->state == KT_STREAM_SHAKING_HANDS)
        fail(stream, KETAMA_DENIED, "TLS failed", "the server hung up; does it speak TLS?");
    else if (!stream->has_decrypted && kt_tls_may_lack_certificate(stream->session))
        fail(stream, KETAMA_DENIED, "TLS failed",
             "the server asked for a client certificate and hung up; set tls-cert-file");
    else
        lose(stream, system_error);
}

static void begin_tls_call(void)
{
    kt_hold_forks();
    ERR_clear_error();
    errno = 0;
}

/* Returns true if the call got somewhere. */
static bool end_tls_call(kt_stream *stream, int result)
{
    if (result != 1)
        note_tls_stop(stream, result);
    kt_allow_forks();
    return result == 1;
}

static void finish_connecting(kt_stream *stream)
{
    int error = 0;
    getsockopt(stream->socket, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    if (error != 0) {
        try_further(stream, error);
        return;
    }
    forget_addresses(stream);
    stream->state = stream->session != NULL ? KT_STREAM_SHAKING_HANDS : KT_STREAM_OPEN;
    /* From here on each call says whether it may block. */
    struct timeval patience = {.tv_usec = KT_STREAM_PATIENCE / KT_MICROSECOND};
    if (setsockopt(stream->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0)
        fcntl(stream->socket, F_SETFL, 0);
}

void kt_stream_advance(kt_stream *stream)
{
    if (stream->state == KT_STREAM_CONNECTING)
        finish_connecting(stream);
    if (stream->state != KT_STREAM_SHAKING_HANDS)
        return;
    kt_hold_stdio(); /* OpenSSL reads the system's authorities as it needs them */
    begin_tls_call();
    if (end_tls_call(stream, SSL_do_handshake(stream->session)))
        stream->state = KT_STREAM_OPEN;
    kt_release_stdio();
}

/* A write may meet the server's reset before a read has met its verdict on our certificate. */
static void read_verdict(kt_stream *stream)
{
    begin_tls_call();
    if (end_tls_call(stream, SSL_peek_ex(stream->session, &(char){0}, 1, &(size_t){0})))
        lose(stream, 0);
}

ssize_t kt_send_parts(int socket, const kt_span *parts, size_t count)
{
    struct iovec vectors[KT_PART_LIMIT];
    for (size_t i = 0; i < count; i++) {
        /* sendmsg() only reads them, but its type does not say so. */
        memcpy(&vectors[i].iov_base, &parts[i].start, sizeof(void *));
        vectors[i].iov_len = parts[i].length;
    }
    return sendmsg(socket, &(struct msghdr){.msg_iov = vectors, .msg_iovlen = count},
                   MSG_NOSIGNAL | MSG_DONTWAIT);
}

static size_t note_sent(kt_stream *stream, ssize_t sent)
{
    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        lose(stream, errno);
    return (size_t)KT_MAX(sent, 0);
}

size_t kt_stream_send_parts(kt_stream *stream, const kt_span *parts, size_t count)
{
    stream->waits_for = POLLOUT;
    return note_sent(stream, kt_send_parts(stream->socket, parts, count));
}

size_t kt_stream_send(kt_stream *stream, kt_span bytes)
{
    stream->waits_for = POLLOUT;
    if (stream->session != NULL) {
        size_t written = 0;
        begin_tls_call();
        end_tls_call(stream, SSL_write_ex(stream->session, bytes.start, bytes.length, &written));
        if (stream->failure != KETAMA_OK && !stream->has_decrypted)
            read_verdict(stream);
        return written;
    }
    return note_sent(stream,
                     send(stream->socket, bytes.start, bytes.length, MSG_NOSIGNAL | MSG_DONTWAIT));
}

static size_t receive(kt_stream *stream, char *into, size_t room, int flags)
{
    stream->waits_for = POLLIN;
    if (stream->session != NULL) {
        size_t decrypted = 0;
        begin_tls_call();
        if (end_tls_call(stream, SSL_read_ex(stream->session, into, room, &decrypted)))
            stream->has_decrypted = true;
        return decrypted;
    }
    ssize_t got = recv(stream->socket, into, room, flags);
    if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR))
        lose(stream, got < 0 ? errno : 0);
    return (size_t)KT_MAX(got, 0);
}

size_t kt_stream_receive(kt_stream *stream, char *into, size_t room)
{
    return receive(stream, into, room, MSG_DONTWAIT);
}

size_t kt_stream_receive_patiently(kt_stream *stream, char *into, size_t room)
{
    return receive(stream, into, room, 0);
}

bool kt_stream_has_buffered(const kt_stream *stream)
{
    return stream->session != NULL && SSL_pending(stream->session) > 0;
}

void kt_stream_abandon_unsent(kt_stream *stream)
{
    struct linger reset = {.l_onoff = 1, .l_linger = 0};
    if (kt_stream_has_own_socket(stream))
        setsockopt(stream->socket, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
}

void kt_stream_close(kt_stream *stream)
{
    if (stream->session != NULL) {
        kt_hold_forks();
        SSL_free(stream->session);
        kt_allow_forks();
    }
    stream->session = NULL;
    forget_addresses(stream);
    close_socket(stream);
}
