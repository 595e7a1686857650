#include "transport/transport.h"

#include "transport/descriptors.h"

static const kt_transport *const transports[] = {&kt_libmemcached_transport, &kt_meta_transport};

const kt_transport *kt_transport_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(transports); i++) {
        if (strcmp(transports[i]->name, name) == 0)
            return transports[i];
    }
    return NULL;
}

bool kt_connection_is_intact(kt_connection *connection)
{
    unsigned rechecks = kt_socket_rechecks();
    if (connection->rechecks_done == rechecks)
        return true;
    connection->rechecks_done = rechecks;
    return connection->transport->has_own_socket(connection);
}

void kt_poll_until(struct pollfd *waits, size_t count, kt_time deadline)
{
    for (size_t i = 0; i < count; i++)
        waits[i].revents = 0;
    kt_time left = deadline - kt_now();
    struct timespec timeout = kt_timespec_of(KT_MAX(left, 0));
    ppoll(waits, count, &timeout, NULL);
}

bool kt_socket_is_quiet(int socket)
{
    struct pollfd wait = {.fd = socket, .events = POLLIN};
    return poll(&wait, 1, 0) == 0;
}
