#include "placement/continuum.h"

#include "base/diag.h"
#include "placement/points.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { POINT_LIMIT = 16000000 };

static ketama_status count_points(const kt_layout *layout, uint32_t *count, ketama_diag *diag)
{
    const kt_config *config = layout->config;
    const char *remedy =
        layout->pinned ? "; check that the weights are on the same scale as the total in \"#: pin\""
                       : "";
    uint64_t sum = 0;
    for (uint32_t i = 0; i < layout->count; i++) {
        sum += kt_layout_points(layout, i);
        if (sum > POINT_LIMIT)
            return kt_fail_line(diag, config->path, config->servers[i].line,
                                "this server takes the ring over the limit of 16,000,000 points%s",
                                remedy);
    }
    if (sum == 0)
        return kt_fail_line(diag, config->path, 0, "no server has a point on the ring%s", remedy);
    *count = (uint32_t)sum;
    return KETAMA_OK;
}

static ketama_status make_all_points(const kt_layout *layout, kt_point *points, ketama_diag *diag)
{
    uint32_t *ranked = kt_layout_precedence(layout);
    if (ranked == NULL)
        return kt_fail_memory(diag);
    bool made = true;
    for (uint32_t i = 0; i < layout->count && made; i++) {
        made = kt_make_points(layout, ranked[i], points);
        points += kt_layout_points(layout, ranked[i]);
    }
    free(ranked);
    return made ? KETAMA_OK
                : kt_fail(diag, KETAMA_NO_MEMORY, "OpenSSL could not hash the ring's labels");
}

static ketama_status build(void **state, const kt_layout *layout, ketama_diag *diag)
{
    kt_continuum *continuum = *state = calloc(1, sizeof *continuum);
    if (continuum == NULL)
        return kt_fail_memory(diag);
    continuum->numbering = kt_layout_numbering(layout);

    uint32_t count = 0;
    ketama_status status = count_points(layout, &count, diag);
    if (status != KETAMA_OK)
        return status;
    kt_point *points = malloc(count * sizeof *points);
    status = points != NULL ? make_all_points(layout, points, diag) : kt_fail_memory(diag);
    if (status == KETAMA_OK &&
        !kt_ring_build(&continuum->ring, points, count, layout->dialect->search))
        status = kt_fail_memory(diag);
    free(points);
    return status;
}

static void destroy(void *state)
{
    kt_continuum *continuum = state;
    kt_ring_clear(&continuum->ring);
    free(continuum);
}

static uint32_t locate(const void *state, const char *key, size_t length)
{
    const kt_continuum *continuum = state;
    return kt_ring_owner(&continuum->ring, kt_key_number(continuum->numbering, key, length));
}

static void locate_many(const void *state, const char *const *keys, const size_t *lengths,
                        size_t count, uint32_t *servers)
{
    const kt_continuum *continuum = state;
    kt_key_numbers(continuum->numbering, keys, lengths, count, servers);
    kt_ring_owners(&continuum->ring, servers, count);
}

static void order(const void *state, const char *key, size_t length, kt_picks *picks)
{
    const kt_continuum *continuum = state;
    kt_picks_walk(picks,
                  kt_ring_find(&continuum->ring, kt_key_number(continuum->numbering, key, length)));
}

static kt_circle circle(const void *state)
{
    const kt_continuum *continuum = state;
    return kt_circle_of_ring(&continuum->ring);
}

/* Where keys reach only a few positions, the arcs between those count for nothing. */
static void overlay_classes(const kt_continuum *old, const kt_continuum *new, kt_run_layer layer)
{
    const uint64_t count = kt_class_count(old->numbering);
    for (uint32_t index = 0; index < count; index++) {
        const uint32_t position = kt_class_number(old->numbering, index);
        kt_lay_run(&layer, kt_ring_owner(&old->ring, position), kt_ring_owner(&new->ring, position),
                   1 / (double)count);
    }
}

static bool overlay(const void *before, const void *after, kt_run_visitor *visit, void *context)
{
    const kt_continuum *old = before;
    const kt_continuum *new = after;
    if (!kt_numberings_equal(old->numbering, new->numbering))
        return false;
    if (kt_class_count(old->numbering) < KT_ALL_HASHES) {
        overlay_classes(old, new, (kt_run_layer){visit, context, 0});
        return true;
    }
    for (uint64_t next = 0; next <= UINT32_MAX;) {
        uint32_t first = (uint32_t)next;
        uint32_t old_end = kt_ring_arc_end(&old->ring, first);
        uint32_t new_end = kt_ring_arc_end(&new->ring, first);
        next = (uint64_t)KT_MIN(old_end, new_end) + 1;
        kt_run run = kt_run_of_arc(first, next, kt_ring_owner(&old->ring, first),
                                   kt_ring_owner(&new->ring, first));
        visit(context, &run);
    }
    return true;
}

static uint64_t digest(const void *state, const uint64_t *marks)
{
    const kt_continuum *continuum = state;
    const kt_ring *ring = &continuum->ring;
    uint64_t sum =
        kt_numbering_digest(continuum->numbering, (uint64_t)ring->flip << 32 | ring->bias);
    for (uint32_t i = 0; i < ring->count; i++) {
        kt_point point = kt_ring_point(ring, i);
        bool loses_tie = i > 0 && point.value == kt_ring_point(ring, i - 1).value;
        if (!loses_tie)
            sum += kt_mix(marks[point.owner] + point.value);
    }
    return sum;
}

static size_t size(const void *state)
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
    if (scheme == KT_POINTS_CRC_CHAIN) {
        kt_buffer_printf(text, "which is number %zu in the CRC chain of \"%s\"", index + 1,
                         identity);
        return;
    }
    char label[KT_IDENTITY_SIZE + KT_DECIMAL_SIZE];
    snprintf(label, KT_MIN(sizeof label - 1, layout->label_limit) + 1, "%s%c%zu", identity,
             layout->dialect->separator, index / kt_points_per_label(scheme));
    kt_buffer_printf(text, "which the server got by hashing \"%s\"", label);
}

static void explain(const void *state, const kt_layout *layout, kt_span key, kt_buffer *text)
{
    const kt_continuum *continuum = state;
    uint32_t position = kt_explain_number(continuum->numbering, key, text);
    kt_point point = kt_ring_point(&continuum->ring, kt_ring_find(&continuum->ring, position));
    kt_buffer_printf(text, " maps to ring point %" PRIu32 ", ", point.value);
    name_label(layout, point, text);
}

static bool warn(const void *state, const kt_layout *layout, kt_buffer *text)
{
    const kt_continuum *continuum = state;
    if (layout->narrowing == KT_1024_STOPS && layout->count > KT_STOP_COUNT / KT_ENOUGH_CLASSES) {
        kt_buffer_printf(
            text,
            "the %s dialect splits the keys into only %d buckets, too few to give %" PRIu32
            " servers even shares",
            layout->dialect->name, KT_STOP_COUNT, layout->count);
        return true;
    }
    const bool narrow_points =
        kt_dialect_scheme(layout->dialect, layout->totals) == KT_POINTS_KEY_HASH;
    if (!continuum->numbering.hash->narrow || narrow_points || layout->count == 1)
        return false;
    kt_buffer_printf(text,
                     "the %s hash has only 15 bits, which cover almost none of the ring, so one "
                     "server gets nearly all the keys; \"#: hash = crc32a\" uses all 32 bits",
                     continuum->numbering.hash->name);
    return true;
}

const kt_algorithm kt_continuum_algorithm = {
    .name = "ketama",
    .summary = "a ring of points, as other memcached clients build it",
    .weighted = true,
    .options = KT_OPTION(KT_DIALECT) | KT_OPTION(KT_PIN),
    .build = build,
    .destroy = destroy,
    .locate = locate,
    .locate_many = locate_many,
    .order = order,
    .circle = circle,
    .overlay = overlay,
    .digest = digest,
    .size = size,
    .explain = explain,
    .warn = warn,
};
