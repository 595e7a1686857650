#include "policy/hints.h"

#include "hash/hash.h"

#include <stdlib.h>

enum { BYTES_PER_BUCKET = 256, MALLOC_OVERHEAD = 16 };

static size_t cost_of(kt_span key)
{
    return sizeof(kt_hint) + key.length + MALLOC_OVERHEAD;
}

/* The link that points to the key's hint, or the empty one where it belongs. */
static kt_hint **link_to(const kt_hints *hints, kt_span key)
{
    kt_hint **link = &hints->buckets[kt_xxh3(key.start, key.length, 0) % hints->bucket_count];
    while (*link != NULL && !kt_span_equal((kt_span){(*link)->key, (*link)->length}, key))
        link = &(*link)->next;
    return link;
}

static bool make_buckets(kt_hints *hints, size_t limit)
{
    size_t count = limit / BYTES_PER_BUCKET + 1;
    kt_hint **buckets = calloc(count, sizeof *buckets);
    if (buckets != NULL)
        *hints =
            (kt_hints){.buckets = buckets, .bucket_count = count, .bytes = count * sizeof *buckets};
    return buckets != NULL;
}

bool kt_hints_add(kt_hints *hints, kt_span key, uint64_t sequence, bool in_doubt, size_t limit)
{
    if (hints->buckets == NULL && !make_buckets(hints, limit))
        return false;
    kt_hint **link = link_to(hints, key);
    if (*link == NULL) {
        if (hints->bytes + cost_of(key) > limit ||
            (*link = calloc(1, sizeof **link + key.length)) == NULL)
            return false;
        (*link)->length = (uint8_t)key.length;
        memcpy((*link)->key, key.start, key.length);
        hints->count++;
        hints->bytes += cost_of(key);
    }
    kt_hint *hint = *link;
    hint->sequence = sequence;
    hints->in_doubt_count += in_doubt && !hint->in_doubt;
    hint->in_doubt |= in_doubt;
    return true;
}

const kt_hint *kt_hints_find(const kt_hints *hints, kt_span key)
{
    return hints->buckets != NULL ? *link_to(hints, key) : NULL;
}

void kt_hints_remove(kt_hints *hints, kt_span key)
{
    kt_hint **link = link_to(hints, key);
    kt_hint *hint = *link;
    if (hint == NULL)
        return;
    *link = hint->next;
    hints->in_doubt_count -= hint->in_doubt;
    hints->bytes -= cost_of(key);
    free(hint);
    if (--hints->count == 0)
        kt_hints_clear(hints);
}

void kt_hints_clear(kt_hints *hints)
{
    for (size_t i = 0; i < hints->bucket_count; i++) {
        for (kt_hint *hint = hints->buckets[i], *next = NULL; hint != NULL; hint = next) {
            next = hint->next;
            free(hint);
        }
    }
    free(hints->buckets);
    *hints = (kt_hints){0};
}
