/* The two ways to talk to a server, and what their connections have in common. Transports know
 * nothing of pools, health or retries. */
#ifndef KT_TRANSPORT_TRANSPORT_H
#define KT_TRANSPORT_TRANSPORT_H

#include "config/config.h"
#include "protocol/batch.h"

#include <poll.h>

typedef struct kt_transport kt_transport;
typedef struct kt_tls kt_tls;

/* How to make a connection. */
typedef struct kt_connect_options {
    const kt_transport *transport;
    kt_tls *tls;           /* NULL for plain text */
    const char *sasl_user; /* NULL for none */
    const char *sasl_password;
    size_t value_limit;
    uint64_t id; /* a connection serves any options with the id of its own */
    const struct kt_connect_options *meta; /* the same on the meta transport; NULL under SASL */
} kt_connect_options;

/* The start of each transport's own connection. */
typedef struct kt_connection {
    const kt_transport *transport;
    uint64_t options_id;
    bool proven;            /* the server has answered on it */
    unsigned rechecks_done; /* see kt_recheck_sockets() */
    kt_time idle_since;
    struct kt_connection *next_idle;
} kt_connection;

struct kt_transport {
    const char *name;
    /* False if the server is known to have hung up on this idle connection. Takes 1 ms at most. */
    bool (*seems_open)(kt_connection *connection);
    /* False if the program has closed its socket, whose number may now be another's. */
    bool (*has_own_socket)(const kt_connection *connection);
    /* An `inherited` connection is shared with a parent process, which must not notice. */
    void (*close)(kt_connection *connection, bool inherited);
};

extern const kt_transport kt_libmemcached_transport;
extern const kt_transport kt_meta_transport;

/* NULL if there is none. */
const kt_transport *kt_transport_named(const char *name);

/* has_own_socket(), but only if a recheck has been asked for since the last one. */
bool kt_connection_is_intact(kt_connection *connection);

/* As poll(), until `deadline` at the latest. A signal ends the wait early, with no event. */
void kt_poll_until(struct pollfd *waits, size_t count, kt_time deadline);

/* True if nothing has come on an idle socket, not even its end. */
bool kt_socket_is_quiet(int socket);

#endif
