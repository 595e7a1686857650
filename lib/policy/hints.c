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
    while (*link != NULL && !kt_span_equal(kt_hint_key(*link), key))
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

bool kt_hints_add(kt_hints *hints, kt_span key, uint64_t sequence, kt_hint_traits traits,
                  size_t limit)
{
    if (hints->buckets == NULL && !make_buckets(hints, limit))
        return false;
    kt_hint **link = link_to(hints, key);
    if (*link == NULL) {
        if (hints->bytes + cost_of(key) > limit ||
            (*link = calloc(1, sizeof **link + key.length)) == NULL)
            return false;
        (*link)->length = (uint8_t)key.length;
        (*link)->is_relayed = true;
        memcpy((*link)->key, key.start, key.length);
        hints->count++;
        hints->bytes += cost_of(key);
    }
    kt_hint *hint = *link;
    hint->sequence = sequence;
    hint->id = traits.id != 0 ? traits.id : hint->id;
    hints->in_doubt_count += traits.in_doubt && !hint->in_doubt;
    hint->in_doubt |= traits.in_doubt;
    hint->is_private |= traits.is_private;
    hint->is_relayed &= traits.is_relayed;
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

kt_hint *kt_hints_next(const kt_hints *hints, kt_hint_walk *walk)
{
    while (walk->next == NULL && walk->bucket < hints->bucket_count)
        walk->next = hints->buckets[walk->bucket++];
    kt_hint *hint = walk->next;
    walk->next = hint != NULL ? hint->next : NULL;
    return hint;
}

void kt_hints_clear(kt_hints *hints)
{
    kt_hint_walk walk = {0};
    for (kt_hint *hint = NULL; (hint = kt_hints_next(hints, &walk)) != NULL;)
        free(hint);
    free(hints->buckets);
    *hints = (kt_hints){0};
}
