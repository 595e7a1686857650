#include "placement/continuum_study.h"

#include "placement/points.h"

#include <inttypes.h>
#include <stdlib.h>

void kt_continuum_order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const kt_continuum *continuum = state;
    kt_picks_walk(picks, kt_ring_find(&continuum->ring, continuum->key_hash->one(key, length)));
}

kt_circle kt_continuum_circle(const void *state)
{
    const kt_continuum *continuum = state;
    return (kt_circle){continuum->ring.owners, continuum->ring.count};
}

size_t kt_continuum_size(const void *state)
{
    const kt_continuum *continuum = state;
    return sizeof *continuum + kt_ring_size(&continuum->ring);
}

/* The ring does not keep its labels, so the owner's points are made again. */
static void name_label(const kt_layout *layout, kt_point point, kt_buffer *text)
{
    const size_t count = (size_t)kt_layout_points(layout, point.owner);
    kt_point *points = calloc(count, sizeof *points);
    if (points == NULL || !kt_make_points(layout, point.owner, points)) {
        text->failed = true;
        free(points);
        return;
    }
    size_t index = 0;
    while (index + 1 < count && points[index].value != point.value)
        index++;
    free(points);

    const char *identity = layout->members[point.owner].identity;
    kt_point_scheme scheme = kt_dialect_scheme(layout->dialect, layout->totals);
    if (scheme == KT_POINTS_CRC_CHAIN)
        kt_buffer_printf(text, "link %zu of the chain of \"%s\"", index + 1, identity);
    else
        kt_buffer_printf(text, "from the label \"%s%c%zu\"", identity, layout->dialect->separator,
                         index / kt_points_per_label(scheme));
}

void kt_continuum_explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const kt_continuum *continuum = state;
    uint32_t hash = continuum->key_hash->one(key.start, key.length);
    kt_point point = kt_ring_point(&continuum->ring, kt_ring_find(&continuum->ring, hash));
    kt_buffer_printf(text, "%s hash %" PRIu32 " takes the point %" PRIu32 ", ",
                     continuum->key_hash->name, hash, point.value);
    name_label(layout, point, text);
}
