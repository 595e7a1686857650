/* What a reloader needs in order to keep one pool. */
#include "pool/reloader.h"

static ketama_status load(void **value, void *previous, const char *path, kt_sources *sources,
                          ketama_diag *diag)
{
    (void)previous;
    ketama_pool *pool = NULL;
    ketama_status status = kt_sources_load_pool(sources, &pool, path, diag);
    *value = pool;
    return status;
}

static void destroy(void *value)
{
    ketama_pool_release(value);
}

static const ketama_pool *main_pool(const void *value)
{
    return value;
}

static ketama_status compare(const void *before, const void *after, ketama_change *change,
                             ketama_diag *diag)
{
    return ketama_pool_diff(before, after, change, diag);
}

const kt_reloader_type kt_pool_reloader = {load, destroy, main_pool, compare};
