#include "stand-in/results.h"

#include <stdlib.h>

enum { KEPT_ROOM = 64 << 10 };

bool kt_results_add(kt_results *results, kt_span key, const kt_reply *reply)
{
    kt_hit hit = {reply->value, reply->length, reply->cas, reply->flags, (uint32_t)key.length};
    char *room = kt_buffer_reserve(&results->hits, sizeof hit + key.length);
    if (room == NULL) {
        free(reply->value);
        return false;
    }
    memcpy(mempcpy(room, &hit, sizeof hit), key.start, key.length);
    results->hits.length += sizeof hit + key.length;
    return true;
}

bool kt_results_first(const kt_results *results, kt_hit *hit, kt_span *key)
{
    if (results->fetched == results->hits.length)
        return false;
    const char *start = results->hits.data + results->fetched;
    memcpy(hit, start, sizeof *hit);
    *key = (kt_span){start + sizeof *hit, hit->key_length};
    return true;
}

void kt_results_drop_first(kt_results *results)
{
    kt_hit hit;
    memcpy(&hit, results->hits.data + results->fetched, sizeof hit);
    results->fetched += sizeof hit + hit.key_length;
    free(hit.value);
}

void kt_results_reset(kt_results *results)
{
    while (results->fetched < results->hits.length)
        kt_results_drop_first(results);
    if (results->hits.failed || results->hits.capacity > KEPT_ROOM)
        kt_buffer_clear(&results->hits);
    results->fetched = results->hits.length = 0;
}

void kt_results_clear(kt_results *results)
{
    kt_results_reset(results);
    kt_buffer_clear(&results->hits);
}
