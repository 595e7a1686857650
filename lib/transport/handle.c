#include "transport/handle.h"

#include "base/diag.h"
#include "base/lock.h"
#include "transport/descriptors.h"
#include "transport/own_handle.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

/* libmemcached's own needs, beside a value. */
enum { ALLOCATION_SLACK = 64 << 10, DESCRIPTOR_SEARCH_LIMIT = 1 << 16 };

/* libmemcached takes a reply's word for its length, so its allocator is where to say no. */
static void *bounded_realloc(const memcached_st *memcached, void *memory, size_t size,
                             void *context)
{
    (void)memcached;
    kt_handle *handle = context;
    if (size <= handle->value_limit + ALLOCATION_SLACK)
        return realloc(memory, size);
    handle->refused_memory = true;
    return NULL;
}

/* While the server is being added, the one allocation with room for a buffer is its record. */
static void *noting_realloc(const memcached_st *memcached, void *memory, size_t size, void *context)
{
    (void)memcached;
    if (memory != NULL || size < MEMCACHED_MAX_BUFFER)
        return realloc(memory, size);
    kt_handle *handle = context;
    char *zeroed = calloc(1, size);
    handle->instance = (kt_span){zeroed, size};
    return zeroed;
}

/* libmemcached tells only its newest error, and often covers the one that says why a connect failed
 * with another that does not. It allocates each, so this is where to see them all. */
static void *watchful_malloc(const memcached_st *memcached, size_t size, void *context)
{
    kt_handle *handle = context;
    int error = handle->connected ? 0 : memcached_last_error_errno(memcached);
    if (error != 0)
        handle->connect_error = error;
    return malloc(size);
}

static void *plain_calloc(const memcached_st *memcached, size_t count, size_t size, void *context)
{
    (void)memcached;
    (void)context;
    return calloc(count, size);
}

static void plain_free(const memcached_st *memcached, void *memory, void *context)
{
    (void)memcached;
    (void)context;
    free(memory);
}

static bool configure(memcached_st *memcached, const kt_server *server,
                      const kt_connect_options *options)
{
    memcached_behavior_set(memcached, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
    memcached_behavior_set(memcached, MEMCACHED_BEHAVIOR_SUPPORT_CAS, 1);
    if (options->sasl_user != NULL) {
        memcached_behavior_set(memcached, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, 1);
        if (memcached_set_sasl_auth_data(memcached, options->sasl_user, options->sasl_password) !=
            MEMCACHED_SUCCESS)
            return false;
    }
    return (server->kind == KT_ADDRESS_SOCKET
                ? memcached_server_add_unix_socket(memcached, server->host)
                : memcached_server_add(memcached, server->host, server->port)) == MEMCACHED_SUCCESS;
}

kt_handle *kt_handle_create(const kt_server *server, const kt_connect_options *options)
{
    kt_handle *handle = calloc(1, sizeof *handle);
    if (handle == NULL || memcached_create(&handle->memcached) == NULL) {
        free(handle);
        return NULL;
    }
    handle->base =
        (kt_connection){.transport = &kt_libmemcached_transport, .options_id = options->id};
    handle->value_limit = options->value_limit;
    handle->socket = -1;
    kt_count_connections(1);
    kt_mark_own_handle(&handle->memcached);
    memcached_result_create(&handle->memcached, &handle->result);
    memcached_set_memory_allocators(&handle->memcached, watchful_malloc, plain_free, noting_realloc,
                                    plain_calloc, handle);
    if (!configure(&handle->memcached, server, options)) {
        kt_handle_close(&handle->base, false);
        return NULL;
    }
    const void *instance = memcached_server_instance_by_position(&handle->memcached, 0);
    if (handle->instance.start != instance)
        handle->instance = (kt_span){0};
    memcached_set_memory_allocators(&handle->memcached, watchful_malloc, plain_free,
                                    bounded_realloc, plain_calloc, handle);
    return handle;
}

bool kt_handle_has_own_socket(const kt_connection *connection)
{
    const kt_handle *handle = (const kt_handle *)connection;
    return handle->socket < 0 || kt_socket_id(handle->socket) == handle->socket_id;
}

void kt_handle_note_error(kt_handle *handle)
{
    if (!kt_handle_has_own_socket(&handle->base))
        handle->socket = -1;
}

void kt_handle_close(kt_connection *connection, bool inherited)
{
    /* Any way of freeing a handle ends what its descriptor leads to: a parent's connection, or
     * whatever the program has opened under that number. So such a handle is kept. */
    static kt_connection *kept;
    if (inherited || !kt_handle_has_own_socket(connection)) {
        kt_lock(&kept);
        connection->next_idle = kept;
        kept = connection;
        kt_unlock(&kept);
        return;
    }
    kt_handle *handle = (kt_handle *)connection;
    /* Otherwise it would wait for the server to hang up. */
    memcached_behavior_set(&handle->memcached, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, 0);
    memcached_result_free(&handle->result);
    memcached_free(&handle->memcached);
    free(handle);
    kt_count_connections(-1);
}

void kt_handle_allow(kt_handle *handle, kt_time duration)
{
    /* At least 1, since 0 would cut off a reply that is already coming. */
    uint64_t milliseconds = (uint64_t)KT_MAX((duration + KT_MILLISECOND - 1) / KT_MILLISECOND, 1);
    memcached_behavior_set(&handle->memcached, MEMCACHED_BEHAVIOR_POLL_TIMEOUT, milliseconds);
    if (handle->connected)
        return;
    memcached_behavior_set(&handle->memcached, MEMCACHED_BEHAVIOR_CONNECT_TIMEOUT, milliseconds);
    handle->connect_by = kt_now() + duration;
    handle->connect_error = 0;
}

typedef union internet_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} internet_address;

static uint16_t port_of(const internet_address *address)
{
    if (address->any.sa_family == AF_INET)
        return ntohs(address->v4.sin_port);
    return address->any.sa_family == AF_INET6 ? ntohs(address->v6.sin6_port) : 0;
}

static bool is_our_socket(int descriptor, uint16_t local_port, const kt_server *server)
{
    internet_address local = {0};
    internet_address remote = {0};
    return getsockname(descriptor, &local.any, &(socklen_t){sizeof local}) == 0 &&
           port_of(&local) == local_port &&
           getpeername(descriptor, &remote.any, &(socklen_t){sizeof remote}) == 0 &&
           port_of(&remote) == server->port;
}

/* libmemcached hides its socket but tells its port. The socket is only ever polled, so a wrong
 * guess could cost a timeout and no more. It was the lowest free descriptor a moment ago, so the
 * search runs down from the lowest free one now, and then up. */
static int find_socket(const kt_handle *handle, const kt_server *server)
{
    uint16_t port =
        memcached_server_srcport(memcached_server_instance_by_position(&handle->memcached, 0));
    int lowest_free = kt_lowest_free_descriptor();
    if (lowest_free < 0)
        return -1;
    long limit = KT_MIN(sysconf(_SC_OPEN_MAX), lowest_free + DESCRIPTOR_SEARCH_LIMIT);
    for (int step = 0; step < limit && port != 0 && port != UINT16_MAX; step++) {
        int descriptor = step < lowest_free ? lowest_free - 1 - step : step;
        if (is_our_socket(descriptor, port, server))
            return descriptor;
    }
    return -1;
}

void kt_handle_note_connected(kt_handle *handle)
{
    if (!handle->connected && handle->server->kind != KT_ADDRESS_SOCKET) {
        handle->socket = find_socket(handle, handle->server);
        handle->socket_id = kt_socket_id(handle->socket);
    }
    handle->connected = true;
}

static const struct {
    memcached_return_t result;
    ketama_status failure;
    const char *reason;
} failures[] = {
    {MEMCACHED_TIMEOUT, KETAMA_TIMEOUT, "timed out"},
    {MEMCACHED_IN_PROGRESS, KETAMA_TIMEOUT, "timed out"},
    {MEMCACHED_HOST_LOOKUP_FAILURE, KETAMA_UNAVAILABLE, "cannot resolve the host name"},
    {MEMCACHED_AUTH_FAILURE, KETAMA_DENIED,
     "SASL authentication failed; check the login in sasl-file"},
    {MEMCACHED_AUTH_PROBLEM, KETAMA_DENIED,
     "SASL authentication failed; are the SASL modules, such as PLAIN, installed on this host?"},
    {MEMCACHED_MEMORY_ALLOCATION_FAILURE, KETAMA_NO_MEMORY, "out of memory"},
    {MEMCACHED_SERVER_ERROR, KETAMA_SERVER_ERROR, "the server reported an error"},
    {MEMCACHED_SERVER_MEMORY_ALLOCATION_FAILURE, KETAMA_SERVER_ERROR,
     "the server is out of memory"},
    {MEMCACHED_UNKNOWN_READ_FAILURE, KETAMA_PROTOCOL_ERROR, "unexpected reply"},
    {MEMCACHED_PARTIAL_READ, KETAMA_PROTOCOL_ERROR, "unexpected reply"},
    {MEMCACHED_PROTOCOL_ERROR, KETAMA_PROTOCOL_ERROR, "unexpected reply"},
    {MEMCACHED_STORED, KETAMA_PROTOCOL_ERROR, "unexpected reply"},
    {MEMCACHED_DELETED, KETAMA_PROTOCOL_ERROR, "unexpected reply"},
    {MEMCACHED_CLIENT_ERROR, KETAMA_PROTOCOL_ERROR, "the server rejected the command"},
    {MEMCACHED_ERROR, KETAMA_PROTOCOL_ERROR, "the server does not know the command"},
};

/* 0 if unknown. libmemcached may not record a lack of descriptors, so see if a socket can be had.
 */
static int cause_of_failed_connect(const kt_handle *handle)
{
    return kt_lowest_free_descriptor() < 0 ? errno : handle->connect_error;
}

static void describe_failure(const kt_handle *handle, kt_batch *batch, memcached_return_t result)
{
    if (handle->refused_memory) {
        kt_batch_fail(batch, KETAMA_TOO_LARGE, "a reply is over max-value-size");
        return;
    }
    /* The result is often vaguer than the error behind it. */
    const memcached_return_t clues[] = {memcached_last_error(&handle->memcached), result};
    for (size_t clue = 0; clue < KT_COUNT(clues); clue++) {
        for (size_t i = 0; i < KT_COUNT(failures); i++) {
            if (failures[i].result == clues[clue]) {
                kt_batch_fail(batch, failures[i].failure, "%s", failures[i].reason);
                return;
            }
        }
    }
    /* Some commands lose the error of a SASL exchange that timed out. */
    if (!handle->connected && kt_now() >= handle->connect_by) {
        kt_batch_fail(batch, KETAMA_TIMEOUT, "timed out connecting");
        return;
    }
    int error = handle->connected ? memcached_last_error_errno(&handle->memcached)
                                  : cause_of_failed_connect(handle);
    batch->blameless = kt_is_own_shortage(error);
    kt_batch_fail(batch, KETAMA_UNAVAILABLE, "%s%s%s",
                  handle->connected ? "connection lost" : "cannot connect", error != 0 ? ": " : "",
                  error != 0 ? kt_errno_text(error) : "");
}

/* libmemcached drops the words that follow ERROR, but they are still in its read buffer. */
static bool was_turned_away(const kt_handle *handle)
{
    return kt_span_has_text(handle->instance, "ERROR " KT_SERVER_IS_FULL "\r\n");
}

void kt_handle_fail(kt_handle *handle, kt_batch *batch, memcached_return_t result)
{
    describe_failure(handle, batch, result);
    kt_handle_note_error(handle);
    /* After any other failure, those words could only be part of a value. */
    bool may_be_refusal = batch->failure == KETAMA_PROTOCOL_ERROR ||
                          (batch->failure == KETAMA_UNAVAILABLE && !handle->connected);
    if (may_be_refusal && was_turned_away(handle))
        kt_batch_turn_away(batch);
}
