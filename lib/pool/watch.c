#include <ketama/watch.h>

#include "base/diag.h"
#include "pool/reloader.h"

#include <stdlib.h>

struct ketama_watch {
    kt_reloader reloader;
};

static ketama_status refuse_cells(void *context, void *pool, ketama_diag *diag)
{
    (void)context;
    return kt_pool_refuse_cells(pool, "a ketama_watch", diag);
}

ketama_status ketama_watch_open(ketama_watch **out, const char *path,
                                const ketama_watch_options *options, ketama_diag *diag)
{
    *out = NULL;
    ketama_watch_options taken;
    ketama_status status = kt_take_options(&taken, sizeof taken, options, diag);
    if (status != KETAMA_OK)
        return status;
    ketama_watch *watch = calloc(1, sizeof *watch);
    if (watch == NULL)
        return kt_fail_memory(diag);
    kt_reloader_options reloading = {.type = &kt_pool_reloader,
                                     .on_reload = taken.on_reload,
                                     .vet = refuse_cells,
                                     .context = taken.context};
    status = kt_reloader_open(&watch->reloader, reloading, path, NULL, diag);
    if (status == KETAMA_OK)
        *out = watch;
    else
        ketama_watch_close(watch);
    return status;
}

ketama_pool *ketama_watch_acquire(ketama_watch *watch)
{
    kt_rcu_ref ref = kt_reloader_enter(&watch->reloader);
    ketama_pool *pool = ketama_pool_retain(ref.value);
    kt_reloader_leave(&watch->reloader, ref);
    return pool;
}

ketama_status ketama_watch_reload(ketama_watch *watch, ketama_change *change, ketama_diag *diag)
{
    return kt_reloader_reload(&watch->reloader, change, diag);
}

void ketama_watch_close(ketama_watch *watch)
{
    if (watch == NULL)
        return;
    kt_reloader_close(&watch->reloader);
    free(watch);
}
