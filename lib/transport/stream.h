/* Bytes to and from one server, over TCP or a Unix socket, plain or under TLS. Only the lookup of a
 * name blocks; otherwise a call does what it can and leaves in `waits_for` what to poll for. */
#ifndef KT_TRANSPORT_STREAM_H
#define KT_TRANSPORT_STREAM_H

#include "transport/tls.h"

#include <sys/types.h>

/* How long kt_stream_receive_patiently() may block, give or take a scheduler tick. */
#define KT_STREAM_PATIENCE (10 * KT_MILLISECOND)

typedef enum kt_stream_state {
    KT_STREAM_RESOLVING,
    KT_STREAM_CONNECTING,
    KT_STREAM_SHAKING_HANDS,
    KT_STREAM_OPEN
} kt_stream_state;

/* It must not move while it is open. */
typedef struct kt_stream {
    int socket;
    uint64_t socket_id;
    short waits_for;
    kt_stream_state state;
    SSL *session;
    bool has_decrypted; /* so the server has accepted the session */
    struct addrinfo *addresses;
    struct addrinfo *untried;
    ketama_status failure; /* once set, only closing is left */
    int connect_error;     /* an errno value, if that is the failure */
    char reason[KT_REASON_SIZE];
} kt_stream;

/* Begins to connect. `tls` may be NULL. Close the stream either way. */
void kt_stream_open(kt_stream *stream, const kt_server *server, const kt_tls *tls);

/* The same in steps, for a caller that cannot wait. kt_stream_begin() leaves a host name in
 * KT_STREAM_RESOLVING. Then either kt_stream_resolve() looks it up, or any thread calls
 * kt_look_up() and the stream takes over what that found. */
typedef struct kt_addresses {
    struct addrinfo *list;
    int error; /* of getaddrinfo() */
} kt_addresses;

void kt_stream_begin(kt_stream *stream, const kt_server *server, const kt_tls *tls);
void kt_stream_resolve(kt_stream *stream, const kt_server *server);
kt_addresses kt_look_up(const kt_server *server);
void kt_stream_connect(kt_stream *stream, kt_addresses found);

/* Carries on connecting, once the socket has what it waits for. */
void kt_stream_advance(kt_stream *stream);

/* For an open stream. They return the bytes moved: 0 if it would block, or has failed. */
size_t kt_stream_send(kt_stream *stream, kt_span bytes);
size_t kt_stream_send_parts(kt_stream *stream, const kt_span *parts, size_t count); /* not TLS */
size_t kt_stream_receive(kt_stream *stream, char *into, size_t room);

/* For any socket: sends up to KT_PART_LIMIT parts in one call, and returns as send() does. It never
 * waits, and raises no signal. */
enum { KT_PART_LIMIT = 3 };
ssize_t kt_send_parts(int socket, const kt_span *parts, size_t count);

/* Waits briefly in the kernel for a plain stream's bytes, which saves a poll(). */
size_t kt_stream_receive_patiently(kt_stream *stream, char *into, size_t room);

/* True if TLS holds bytes that poll() cannot see. */
bool kt_stream_has_buffered(const kt_stream *stream);

/* Makes closing throw away what is unsent, so that it cannot arrive long after its deadline. */
void kt_stream_abandon_unsent(kt_stream *stream);

/* False if the program has closed the socket. Closing the stream then leaves its number alone. */
bool kt_stream_has_own_socket(const kt_stream *stream);

/* Says nothing to the server, so it is harmless in a forked child. */
void kt_stream_close(kt_stream *stream);

#endif
