/* A server's identity: the text that a ring hashes for it. Clients spell one address differently.
 */
#ifndef KT_PLACEMENT_IDENTITY_H
#define KT_PLACEMENT_IDENTITY_H

#include "config/config.h"
#include "config/server_line.h"

enum { KT_IDENTITY_SIZE = KT_NAME_LIMIT + 1 };

typedef enum kt_ipv6_style {
    KT_IPV6_AS_WRITTEN,     /* the whole address, its port too */
    KT_IPV6_BRACKETED,      /* [::1] */
    KT_IPV6_BARE,           /* ::1 */
    KT_IPV6_FULL_BRACKETED, /* [0:0:0:0:0:0:0:1] */
    KT_IPV6_FULL_BARE,
} kt_ipv6_style;

typedef struct kt_identity_style {
    const char *socket_prefix; /* NULL for none */
    const char *socket_suffix; /* NULL for none */
    kt_ipv6_style ipv6;
    bool as_written;
    bool drops_default_port;
} kt_identity_style;

/* Writes the server's name=, or else its address in that style, and returns the length. */
size_t kt_identity_format(const kt_identity_style *style, const kt_server *server,
                          char out[KT_IDENTITY_SIZE]);

#endif
