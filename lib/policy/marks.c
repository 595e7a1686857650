#include "policy/marks.h"

#include <inttypes.h>
#include <stdio.h>

uint64_t kt_namespace_hash(const kt_target *target)
{
    kt_span prefix = target->settings->key_namespace;
    return kt_xxh3(prefix.start, prefix.length, 0);
}

kt_mark kt_swept_key(uint64_t namespace_hash)
{
    kt_mark key;
    snprintf(key.text, sizeof key.text, KT_SWEPT_PREFIX "%016" PRIx64, namespace_hash);
    return key;
}

kt_mark kt_swept_value(uint64_t floor)
{
    kt_mark value;
    snprintf(value.text, sizeof value.text, "1 %" PRIu64, floor);
    return value;
}

static bool has_value(const kt_routed_request *read, const char *text)
{
    return kt_span_is((kt_span){read->request.reply.value, read->request.reply.length}, text);
}

/* The value tells the floor from an application's key of that name. */
uint64_t kt_floor_of(const kt_routed_request *read)
{
    return has_value(read, KT_FLOOR_KEY) ? kt_servers_own_cas(read) : 0;
}

bool kt_is_swept(const kt_routed_request *read, uint64_t floor)
{
    return floor != 0 && has_value(read, kt_swept_value(floor).text);
}
