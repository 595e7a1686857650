#include "attach/feed.h"

#include "base/diag.h"

#include <stdlib.h>

static ketama_status refuse_tls(const kt_config *config, ketama_diag *diag)
{
    const kt_setting *tls = kt_config_find(config, KT_TLS);
    if (tls != NULL && tls->number == 0)
        return KETAMA_OK;
    /* As for the client, any of its details turns TLS on. */
    for (kt_directive_id id = KT_TLS_CA_FILE; id <= KT_TLS_SERVER_NAME && tls == NULL; id++)
        tls = kt_config_find(config, id);
    if (tls == NULL)
        return KETAMA_OK;
    return kt_fail_line(diag, config->path, tls->line,
                        "libmemcached has no TLS; use ketama_client_open() from <ketama/client.h>");
}

static ketama_status refuse_unobeyable(void *context, void *value, ketama_diag *diag)
{
    (void)context;
    const ketama_pool *pool = value;
    ketama_status status = kt_pool_refuse_routing(pool, "an attached handle", diag);
    return status == KETAMA_OK ? refuse_tls(&pool->config, diag) : status;
}

static void note_reload(void *context, ketama_status status, const ketama_change *change,
                        const ketama_diag *diag)
{
    (void)change;
    kt_feed *feed = context;
    kt_lock(feed);
    if (status != KETAMA_OK)
        feed->failure = *diag;
    atomic_store(&feed->status, status);
    kt_unlock(feed);
}

ketama_status kt_feed_open(kt_feed **out, const char *path, ketama_diag *diag)
{
    *out = NULL;
    kt_feed *feed = calloc(1, sizeof *feed);
    if (feed == NULL)
        return kt_fail_memory(diag);
    atomic_init(&feed->references, 1);
    kt_reloader_options reloading = {.type = &kt_pool_reloader,
                                     .on_reload = note_reload,
                                     .vet = refuse_unobeyable,
                                     .context = feed,
                                     .skips_comparing = true};
    ketama_status status = kt_reloader_open(&feed->reloader, reloading, path, NULL, diag);
    if (status == KETAMA_OK)
        *out = feed;
    else
        kt_feed_release(feed);
    return status;
}

kt_feed *kt_feed_retain(kt_feed *feed)
{
    atomic_fetch_add_explicit(&feed->references, 1, memory_order_relaxed);
    return feed;
}

void kt_feed_release(kt_feed *feed)
{
    if (feed == NULL || atomic_fetch_sub(&feed->references, 1) != 1)
        return;
    kt_reloader_close(&feed->reloader);
    free(feed);
}

ketama_status kt_feed_status(kt_feed *feed, ketama_diag *diag)
{
    if (atomic_load(&feed->status) == KETAMA_OK)
        return KETAMA_OK;
    kt_lock(feed);
    ketama_status status = atomic_load(&feed->status);
    if (status != KETAMA_OK && diag != NULL)
        *diag = feed->failure;
    kt_unlock(feed);
    return status;
}
