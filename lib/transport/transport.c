#include "transport/transport.h"

static const kt_transport *const transports[] = {&kt_libmemcached_transport, &kt_meta_transport};

const kt_transport *kt_transport_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(transports); i++) {
        if (strcmp(transports[i]->name, name) == 0)
            return transports[i];
    }
    return NULL;
}
