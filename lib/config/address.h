/* A server's address: host, host:port, [v6]:port or /path, perhaps after a URL's scheme. */
#ifndef KT_CONFIG_ADDRESS_H
#define KT_CONFIG_ADDRESS_H

#include "base/span.h"

enum { KT_DEFAULT_PORT = 11211, KT_ADDRESS_SIZE = 264 };

typedef enum kt_address_kind {
    KT_ADDRESS_NAME,
    KT_ADDRESS_IPV4,
    KT_ADDRESS_IPV6,
    KT_ADDRESS_SOCKET
} kt_address_kind;

/* The spans point into the word that was parsed. */
typedef struct kt_address {
    kt_address_kind kind;
    kt_span written;  /* all of the word but a trailing ":weight" */
    kt_span spelling; /* that without a scheme, as some dialects hash it */
    kt_span host;     /* without brackets */
    kt_span weight;   /* of host:port:weight, else empty */
    uint16_t port;    /* 0 for a socket */
    bool has_port;
} kt_address;

/* What follows tcp://, memcached:// or unix:, or else all of `word`. */
kt_span kt_address_without_scheme(kt_span word);

/* For an operand that is no address: whether it may hold a password, and the error that hides it.
 */
bool kt_address_has_password(kt_span text);
ketama_status kt_address_refuse_password(kt_span text, const char *path, unsigned line,
                                         ketama_diag *diag);

ketama_status kt_address_parse(kt_address *address, kt_span word, const char *path, unsigned line,
                               ketama_diag *diag);

/* Writes the address with its port filled in, and returns the length. */
size_t kt_address_format(const kt_address *address, char out[KT_ADDRESS_SIZE]);

#endif
