#include "transport/tls.h"

#include "base/buffer.h"
#include "base/diag.h"
#include "base/lock.h"
#include "base/stdio_hold.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>

struct kt_tls {
    SSL_CTX *context;
    char *server_name;
};

/* OpenSSL's own socket BIO raises SIGPIPE, which a library must not. */
static BIO_METHOD *quiet_socket;

static int quiet_write(BIO *bio, const char *bytes, int length)
{
    ssize_t sent =
        send(*(int *)BIO_get_data(bio), bytes, (size_t)length, MSG_NOSIGNAL | MSG_DONTWAIT);
    BIO_clear_retry_flags(bio);
    if (sent < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_write(bio);
    return (int)sent;
}

static int quiet_read(BIO *bio, char *bytes, int length)
{
    ssize_t got = recv(*(int *)BIO_get_data(bio), bytes, (size_t)length, MSG_DONTWAIT);
    BIO_clear_retry_flags(bio);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        BIO_set_retry_read(bio);
    return (int)got;
}

static long quiet_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio;
    (void)number;
    (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static void define_quiet_socket(void)
{
    quiet_socket = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "ketama socket");
    if (quiet_socket == NULL)
        return;
    BIO_meth_set_write(quiet_socket, quiet_write);
    BIO_meth_set_read(quiet_socket, quiet_read);
    BIO_meth_set_ctrl(quiet_socket, quiet_control);
}

/* Without this, OpenSSL would ask for an encrypted key's password on the terminal. */
static int no_password(char *password, int size, int writing, void *context)
{
    (void)writing;
    (void)context;
    memset(password, 0, (size_t)size);
    return -1;
}

static const char *take_queued_error(void)
{
    unsigned long code = ERR_get_error();
    ERR_clear_error();
    return code != 0 ? ERR_reason_error_string(code) : NULL;
}

static ketama_status refuse_file(const char *role, const char *path, ketama_diag *diag)
{
    const char *reason = take_queued_error();
    return kt_fail(diag, KETAMA_BAD_CONFIG, "cannot use %s as the TLS %s: %s", path, role,
                   reason != NULL ? reason : "it cannot be read");
}

static ketama_status load_files(SSL_CTX *context, const kt_tls_options *options, ketama_diag *diag)
{
    if (options->ca_file == NULL)
        SSL_CTX_set_default_verify_paths(context);
    else if (SSL_CTX_load_verify_file(context, options->ca_file) != 1)
        return refuse_file("CA file", options->ca_file, diag);
    if (options->cert_file == NULL)
        return KETAMA_OK;

    if (SSL_CTX_use_certificate_chain_file(context, options->cert_file) != 1)
        return refuse_file("certificate", options->cert_file, diag);
    const char *key_file = options->key_file != NULL ? options->key_file : options->cert_file;
    if (SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return refuse_file("key", key_file, diag);
    return KETAMA_OK;
}

static ketama_status create(kt_tls **out, const kt_tls_options *options, ketama_diag *diag)
{
    static pthread_once_t defined = PTHREAD_ONCE_INIT;
    pthread_once(&defined, define_quiet_socket);

    kt_tls *tls = *out = calloc(1, sizeof *tls);
    if (tls == NULL || quiet_socket == NULL ||
        (tls->context = SSL_CTX_new(TLS_client_method())) == NULL)
        return kt_fail_memory(diag);
    if (options->server_name != NULL &&
        (tls->server_name = kt_span_copy(kt_span_of(options->server_name))) == NULL)
        return kt_fail_memory(diag);

    SSL_CTX_set_min_proto_version(tls->context, TLS1_2_VERSION);
    SSL_CTX_set_verify(tls->context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_mode(tls->context,
                     SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_default_passwd_cb(tls->context, no_password);
    ERR_clear_error();
    return load_files(tls->context, options, diag);
}

ketama_status kt_tls_create(kt_tls **out, const kt_tls_options *options, ketama_diag *diag)
{
    kt_hold_stdio();
    kt_hold_forks();
    ketama_status status = create(out, options, diag);
    kt_allow_forks();
    kt_release_stdio();
    return status;
}

void kt_tls_free(kt_tls *tls)
{
    if (tls == NULL)
        return;
    kt_hold_forks();
    SSL_CTX_free(tls->context);
    kt_allow_forks();
    free(tls->server_name);
    free(tls);
}

static bool expect_name(SSL *session, const char *name)
{
    X509_VERIFY_PARAM *checks = SSL_get0_param(session);
    if (X509_VERIFY_PARAM_set1_ip_asc(checks, name) == 1)
        return true;
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    /* A final dot is for the resolver: TLS sends none, and few certificates have one. An empty name
     * would turn the check off. */
    size_t length = strlen(name);
    char *bare = kt_span_copy((kt_span){name, length - (length > 1 && name[length - 1] == '.')});
    bool set = bare != NULL && SSL_set_tlsext_host_name(session, bare) == 1 &&
               X509_VERIFY_PARAM_set1_host(checks, bare, 0) == 1;
    free(bare);
    return set && X509_VERIFY_PARAM_add1_host(checks, name, 0) == 1;
}

SSL *kt_tls_session(const kt_tls *tls, const kt_server *server, int *socket)
{
    SSL *session = SSL_new(tls->context);
    BIO *bio = BIO_new(quiet_socket);
    if (session == NULL || bio == NULL ||
        !expect_name(session, tls->server_name != NULL ? tls->server_name : server->host)) {
        SSL_free(session);
        BIO_free(bio);
        return NULL;
    }
    BIO_set_data(bio, socket);
    BIO_set_init(bio, 1);
    SSL_set_bio(session, bio, bio);
    SSL_set_connect_state(session);
    return session;
}

const char *kt_tls_failure(const SSL *session)
{
    const char *queued = take_queued_error();
    long verdict = SSL_get_verify_result(session);
    return verdict != X509_V_OK ? X509_verify_cert_error_string(verdict) : queued;
}

bool kt_tls_may_lack_certificate(SSL *session)
{
    /* A server lists its signature algorithms only when it asks for a certificate. */
    bool asked = SSL_get_sigalgs(session, -1, NULL, NULL, NULL, NULL, NULL) > 0;
    return asked && SSL_version(session) >= TLS1_3_VERSION &&
           SSL_get_certificate(session) == NULL &&
           !SSL_SESSION_has_ticket(SSL_get_session(session));
}
