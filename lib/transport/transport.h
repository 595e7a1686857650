/* The one narrow way to talk to servers: send a batch to each of several, and collect a reply to
 * each request under one deadline. Transports know nothing of pools, health or retries. */
#ifndef KT_TRANSPORT_TRANSPORT_H
#define KT_TRANSPORT_TRANSPORT_H

#include "base/clock.h"
#include "config/config.h"
#include "protocol/request.h"

#include <poll.h>

enum { KT_REASON_SIZE = 160 };

/* What memcached says after "ERROR ", and then hangs up, when it is at its connection limit. */
#define KT_SERVER_IS_FULL "Too many open connections"

typedef struct kt_transport kt_transport;
typedef struct kt_tls kt_tls;

/* How to make a connection. */
typedef struct kt_connect_options {
    const kt_transport *transport;
    kt_tls *tls;           /* NULL for plain text */
    const char *sasl_user; /* NULL for none */
    const char *sasl_password;
    size_t value_limit;
    bool meets_placeholders; /* so every get must be one that can tell them from empty values */
    uint64_t id;             /* a connection serves any options with the id of its own */
} kt_connect_options;

/* The start of each transport's own connection. */
typedef struct kt_connection {
    const kt_transport *transport;
    uint64_t options_id;
    kt_time idle_since;
    struct kt_connection *next_idle;
} kt_connection;

/* Requests for one server, answered in order. */
typedef struct kt_batch {
    const kt_server *server;
    const kt_connect_options *options;
    kt_connection *connection; /* if NULL, the transport makes one */
    kt_request *unanswered;    /* the transport moves it along the list */

    /* If not NULL, it may be called once all is answered while other batches are not, so that a
     * frozen server holds up no other's connection. It takes the connection away. */
    void (*on_answered)(struct kt_batch *batch);

    /* If the connection broke, why; then the caller closes it and sees to what is unanswered. */
    ketama_status failure;
    bool tried;          /* the server had its chance before the deadline */
    kt_time finished_at; /* when the last reply came, or the failure */
    char reason[KT_REASON_SIZE];
} kt_batch;

struct kt_transport {
    const char *name;
    /* `waits` is room for `count` entries. */
    void (*exchange)(kt_batch *const *batches, struct pollfd *waits, size_t count,
                     kt_time deadline);
    /* False if the server is known to have hung up on this idle connection. Takes 1 ms at most. */
    bool (*seems_open)(kt_connection *connection);
    /* An `inherited` connection is shared with a parent process, which must not notice. */
    void (*close)(kt_connection *connection, bool inherited);
};

extern const kt_transport kt_libmemcached_transport;
extern const kt_transport kt_meta_transport;

/* NULL if there is none. */
const kt_transport *kt_transport_named(const char *name);

/* For the transports. */

static inline bool kt_batch_busy(const kt_batch *batch)
{
    return batch->unanswered != NULL && batch->failure == KETAMA_OK;
}

static inline void kt_batch_answer(kt_batch *batch, kt_reply reply)
{
    batch->unanswered->reply = reply;
    batch->unanswered = batch->unanswered->next;
}

/* Hits come in the order asked, so the keys that a hit or the end passes over are misses. */
void kt_batch_answer_misses(kt_batch *batch, unsigned count);

void kt_batch_fail(kt_batch *batch, ketama_status failure, const char *format, ...) KT_PRINTF(3);

/* True if a connection failed for want of something in this process, which is no fault of the
 * server. */
static inline bool kt_is_own_shortage(int error)
{
    return error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM;
}

/* Call before waiting. */
void kt_batches_hand_back(kt_batch *const *batches, size_t count);

/* Keeps a server's own words for an error that leaves the connection sound. A batch has room for
 * one such reason; for another this gives NULL. */
const char *kt_batch_quote(kt_batch *batch, kt_span words);

/* As poll(), until `deadline` at the latest. A signal ends the wait early, with no event. */
void kt_poll_until(struct pollfd *waits, size_t count, kt_time deadline);

/* True if nothing has come on an idle socket, not even its end. */
bool kt_socket_is_quiet(int socket);

#endif
