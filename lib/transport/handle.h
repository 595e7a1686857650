/* One libmemcached handle as a connection to one server, with that library's traps disarmed. */
#ifndef KT_TRANSPORT_HANDLE_H
#define KT_TRANSPORT_HANDLE_H

#include "transport/transport.h"

#include <libmemcached/memcached.h>

typedef struct kt_handle {
    kt_connection base;
    /* The caller sets these two for each use, since a reload replaces them. */
    const kt_server *server;
    const kt_connect_options *options;

    memcached_st memcached;
    memcached_result_st result;
    kt_span instance; /* libmemcached's record of the server, with its buffers; may be empty */
    size_t value_limit;
    bool refused_memory; /* libmemcached asked for more than a value may take */
    bool connected;
    bool may_be_refused; /* others of ours are open, so the server may be at its limit */
    kt_time connect_by;  /* when a connect that is under way gives up */
    int connect_error;   /* the errno of a connect that failed, or 0 */
    int socket;          /* -1 if it cannot be told */
    uint64_t socket_id;
    unsigned asked; /* gets that are sent and not yet read */
} kt_handle;

/* Does not connect. NULL without memory. */
kt_handle *kt_handle_create(const kt_server *server, const kt_connect_options *options);
bool kt_handle_has_own_socket(const kt_connection *connection);
void kt_handle_close(kt_connection *connection, bool inherited);

/* Bounds each wait of the next libmemcached call, which cannot bound a call as a whole. */
void kt_handle_allow(kt_handle *handle, kt_time duration);

/* Call after libmemcached has reached the server. */
void kt_handle_note_connected(kt_handle *handle);

/* Call after libmemcached has reported an error. It may have closed its socket, and that must not
 * pass for the program's doing. */
void kt_handle_note_error(kt_handle *handle);

/* Fails the batch for a result that is no answer. */
void kt_handle_fail(kt_handle *handle, kt_batch *batch, memcached_return_t result);

#endif
