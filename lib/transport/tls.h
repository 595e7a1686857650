/* TLS over a non-blocking socket. The server's certificate and name are always checked. */
#ifndef KT_TRANSPORT_TLS_H
#define KT_TRANSPORT_TLS_H

#include "transport/transport.h"

#include <openssl/types.h>

/* Any may be NULL. Without a CA file, the system's authorities are trusted. */
typedef struct kt_tls_options {
    const char *ca_file;
    const char *cert_file;
    const char *key_file;
    const char *server_name;
} kt_tls_options;

ketama_status kt_tls_create(kt_tls **out, const kt_tls_options *options, ketama_diag *diag);
void kt_tls_free(kt_tls *tls);

/* The rest, like any call on a session, need kt_hold_forks(). */

/* A session over *socket, ready for its handshake, or NULL. It outlives `tls` if need be. */
SSL *kt_tls_session(const kt_tls *tls, const kt_server *server, int *socket);

/* Why the session failed, from OpenSSL's error queue, which this empties. NULL if it has no word.
 */
const char *kt_tls_failure(const SSL *session);

/* True if the server asked for a certificate, we had none, and it has sent no ticket since. Under
 * TLS 1.3 a server refuses only after the client's side of the handshake is over. */
bool kt_tls_may_lack_certificate(SSL *session);

#endif
