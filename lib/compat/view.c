#include "compat/view.h"

#include "base/diag.h"

#include <stdlib.h>

#define NEW_API "use ketama_pool_load() from <ketama/pool.h>"

enum { ADDRESS_LIMIT = sizeof((mcs *)NULL)->ip - 1 };

static ketama_status refuse_inexpressible(const ketama_pool *pool, ketama_diag *diag)
{
    const kt_config *config = &pool->config;
    const kt_directive_id chooser =
        kt_layout_has_dialect(&pool->layout) ? KT_DIALECT : KT_ALGORITHM;
    if (kt_pool_ring(pool) == NULL && config->cell_count == 0)
        return kt_fail_line(diag, config->path, kt_config_find(config, chooser)->line,
                            "ketama_roll() needs a ring, and the %s %s has none; " NEW_API,
                            kt_layout_method(&pool->layout), kt_directive_of(chooser)->name);
    for (uint32_t i = 0; i < config->server_count; i++) {
        kt_span address = kt_span_of(config->servers[i].spelling);
        if (address.length > ADDRESS_LIMIT)
            return kt_fail_line(
                diag, config->path, config->servers[i].line,
                "\"%.*s\" is over the %d characters that ketama_roll() has room for; " NEW_API,
                KT_SPAN_ARGS(address), ADDRESS_LIMIT);
    }
    return kt_pool_refuse_routing(pool, "ketama_roll()", diag);
}

static mcs *point_at(kt_view *view, uint32_t ring_index)
{
    return &view->points[view->reversed ? view->ring->count - 1 - ring_index : ring_index];
}

static ketama_status spell_out(kt_view **out, ketama_pool *pool, ketama_diag *diag)
{
    const kt_ring *ring = kt_pool_ring(pool);
    kt_view *view = calloc(1, sizeof *view + ring->count * sizeof(mcs));
    if (view == NULL)
        return kt_fail_memory(diag);
    atomic_init(&view->references, 1);
    view->pool = ketama_pool_retain(pool);
    view->ring = ring;
    view->reversed = kt_ring_point(ring, 0).value > kt_ring_point(ring, ring->count - 1).value;
    for (uint32_t i = 0; i < ring->count; i++) {
        kt_point point = kt_ring_point(ring, i);
        mcs *shown = point_at(view, i);
        shown->point = point.value;
        strncpy(shown->ip, pool->config.servers[point.owner].spelling, ADDRESS_LIMIT);
    }
    *out = view;
    return KETAMA_OK;
}

/* Labels are for the original's own ring. Other dialects hash a host and a port. */
static ketama_status build_pool(ketama_pool **out, kt_span bytes, const char *path,
                                ketama_diag *diag)
{
    ketama_status status = kt_pool_build_labels(out, bytes, path, diag);
    if (status != KETAMA_OK || (*out)->layout.dialect == &kt_dialects[0])
        return status;
    ketama_pool_release(*out);
    return kt_pool_build(out, bytes, path, diag);
}

ketama_status kt_view_build(kt_view **out, kt_span bytes, const char *path, ketama_diag *diag)
{
    *out = NULL;
    ketama_pool *pool = NULL;
    ketama_status status = build_pool(&pool, bytes, path, diag);
    if (status == KETAMA_OK)
        status = refuse_inexpressible(pool, diag);
    if (status == KETAMA_OK)
        status = spell_out(out, pool, diag);
    ketama_pool_release(pool);
    return status;
}

kt_view *kt_view_retain(kt_view *view)
{
    atomic_fetch_add_explicit(&view->references, 1, memory_order_relaxed);
    return view;
}

void kt_view_release(kt_view *view)
{
    if (view == NULL || atomic_fetch_sub(&view->references, 1) != 1)
        return;
    ketama_pool_release(view->pool);
    free(view);
}

mcs *kt_view_find(kt_view *view, kt_span key)
{
    const kt_layout *layout = &view->pool->layout;
    kt_span hashed = kt_layout_hashed_part(layout, key);
    uint32_t position = kt_key_number(kt_layout_numbering(layout), hashed.start, hashed.length);
    return point_at(view, kt_ring_find(view->ring, position));
}
