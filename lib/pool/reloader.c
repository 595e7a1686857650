#include "pool/reloader.h"

#include "base/diag.h"

#include <stdlib.h>

#define DEFAULT_INTERVAL KT_SECOND

typedef struct attempt {
    ketama_status status;
    void *value;
    kt_sources sources;
    ketama_change change;
    ketama_diag diag;
} attempt;

static void schedule_look(kt_reloader *reloader)
{
    atomic_store(&reloader->next_look, kt_now_roughly() + reloader->interval);
}

static void load(kt_reloader *reloader, void *previous, attempt *made)
{
    const kt_loader *loader = reloader->loader;
    made->status =
        loader->load(&made->value, previous, reloader->path, &made->sources, &made->diag);
    if (made->status == KETAMA_OK && previous != NULL)
        made->status = loader->compare(previous, made->value, &made->change, &made->diag);
}

static void load_again(kt_reloader *reloader, attempt *made)
{
    kt_cell_ref current = kt_cell_enter(&reloader->cell);
    load(reloader, current.value, made);
    kt_cell_leave(&reloader->cell, current);
}

static void adopt(kt_reloader *reloader, attempt *made)
{
    if (made->status == KETAMA_OK && !kt_cell_publish(&reloader->cell, made->value))
        made->status = kt_fail_memory(&made->diag);
    if (made->status == KETAMA_OK) {
        const kt_config *config = &reloader->loader->main_pool(made->value)->config;
        reloader->interval = kt_config_number(config, KT_RELOAD_INTERVAL, DEFAULT_INTERVAL);
        made->value = NULL;
    }
    /* Bad files are remembered too, so that they are reported once. Memory may come back. */
    if (made->status != KETAMA_NO_MEMORY) {
        kt_lock(reloader); /* against fork() alone */
        kt_sources former = reloader->sources;
        reloader->sources = made->sources;
        kt_unlock(reloader);
        made->sources = former;
    }
}

static void report(kt_reloader *reloader, const attempt *made)
{
    bool good = made->status == KETAMA_OK;
    atomic_fetch_add(good ? &reloader->reloads : &reloader->failed_reloads, 1);
    if (reloader->on_reload != NULL)
        reloader->on_reload(reloader->callback_context, made->status, good ? &made->change : NULL,
                            good ? NULL : &made->diag);
}

static ketama_status finish(const kt_reloader *reloader, attempt *made, ketama_diag *diag)
{
    if (made->value != NULL)
        reloader->loader->destroy(made->value);
    kt_sources_clear(&made->sources);
    if (made->status != KETAMA_OK && diag != NULL)
        *diag = made->diag;
    return made->status;
}

ketama_status kt_reloader_open(kt_reloader *reloader, const char *path, ketama_diag *diag)
{
    reloader->cell.destroy = reloader->loader->destroy;
    if (path == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the pool file's path is NULL");
    reloader->path = kt_path_absolute(path);
    if (reloader->path == NULL)
        return kt_fail_memory(diag);
    attempt made = {0};
    load(reloader, NULL, &made);
    adopt(reloader, &made);
    schedule_look(reloader);
    return finish(reloader, &made, diag);
}

void kt_reloader_close(kt_reloader *reloader)
{
    kt_cell_clear(&reloader->cell);
    kt_sources_clear(&reloader->sources);
    free(reloader->path);
}

void kt_reloader_look(kt_reloader *reloader)
{
    if (!kt_try_lock_take(&reloader->reloading))
        return;
    schedule_look(reloader);
    if (kt_sources_check(&reloader->sources) == KT_CHANGED) {
        attempt made = {0};
        load_again(reloader, &made);
        if (!kt_sources_torn(&made.sources) &&
            !kt_sources_overtook(&made.sources, &reloader->sources)) {
            adopt(reloader, &made);
            schedule_look(reloader);
            report(reloader, &made);
        }
        finish(reloader, &made, NULL);
    }
    kt_try_lock_release(&reloader->reloading);
}

ketama_status kt_reloader_reload(kt_reloader *reloader, ketama_change *change, ketama_diag *diag)
{
    while (!kt_try_lock_take(&reloader->reloading))
        kt_sleep(100 * KT_MICROSECOND);
    attempt made = {0};
    load_again(reloader, &made);
    adopt(reloader, &made);
    schedule_look(reloader);
    report(reloader, &made);
    kt_try_lock_release(&reloader->reloading);

    if (made.status == KETAMA_OK && change != NULL)
        *change = made.change;
    return finish(reloader, &made, diag);
}
