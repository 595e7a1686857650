#include <ketama/memcached.h>

#include "attach/behaviours.h"
#include "attach/feed.h"
#include "attach/slots.h"
#include "base/diag.h"

#include <stdlib.h>
#include <sys/queue.h>

struct ketama_memcached {
    memcached_st *handle; /* NULL once it has been freed */
    kt_feed *feed;
    kt_slots slots;
    bool inherited; /* by a clone, and so freed with it */

    /* The application's own. */
    kt_behaviours behaviours;
    memcached_clone_fn on_clone;
    memcached_cleanup_fn on_cleanup;

    LIST_ENTRY(ketama_memcached) link;
};

/* All that have a handle, under the list's lock. It finds those whose hash has been replaced. */
static LIST_HEAD(, ketama_memcached) attachments;

static memcached_return_t route_clone(memcached_st *clone, const memcached_st *source);
static memcached_return_t forget_handle(const memcached_st *handle);

static uint32_t slot_of_key(const char *key, size_t length, void *context)
{
    const kt_slots *slots = &((const ketama_memcached *)context)->slots;
    return slots->of_server[ketama_pool_locate(slots->pool, key, length)];
}

static struct hashkit_function_st route_of(ketama_memcached *attached)
{
    return (struct hashkit_function_st){slot_of_key, attached};
}

ketama_memcached *ketama_memcached_of(const memcached_st *handle)
{
    if (handle == NULL)
        return NULL;
    ketama_memcached *attached = handle->hashkit.base_hash.context;
    if (handle->hashkit.base_hash.function == slot_of_key && attached->handle == handle)
        return attached;
    kt_lock(&attachments);
    attached = LIST_FIRST(&attachments);
    while (attached != NULL && attached->handle != handle)
        attached = LIST_NEXT(attached, link);
    kt_unlock(&attachments);
    return attached;
}

/* Puts our callbacks in front of the application's. */
static void hook(ketama_memcached *attached)
{
    memcached_st *handle = attached->handle;
    if (handle->on_clone != route_clone)
        attached->on_clone = handle->on_clone;
    if (handle->on_cleanup != forget_handle)
        attached->on_cleanup = handle->on_cleanup;
    handle->on_clone = route_clone;
    handle->on_cleanup = forget_handle;
}

static void give_back(const ketama_memcached *attached)
{
    memcached_st *handle = attached->handle;
    kt_behaviours_restore(handle, &attached->behaviours);
    if (handle->on_clone == route_clone)
        handle->on_clone = attached->on_clone;
    if (handle->on_cleanup == forget_handle)
        handle->on_cleanup = attached->on_cleanup;
}

/* Routes `model->handle` by `pool`, or on failure gives it back to the application. */
static ketama_status take_over(ketama_memcached **out, const ketama_memcached *model,
                               ketama_pool *pool, ketama_diag *diag)
{
    ketama_memcached *attached = malloc(sizeof *attached);
    ketama_status status = attached != NULL ? KETAMA_OK : kt_fail_memory(diag);
    if (status == KETAMA_OK) {
        *attached = *model;
        kt_behaviours_impose(attached->handle, route_of(attached));
        status = kt_slots_assign(&attached->slots, attached->handle, pool, diag);
    }
    if (status != KETAMA_OK) {
        give_back(model);
        free(attached);
        return status;
    }
    kt_feed_retain(attached->feed);
    hook(attached);
    kt_lock(&attachments);
    LIST_INSERT_HEAD(&attachments, attached, link);
    kt_unlock(&attachments);
    *out = attached;
    return KETAMA_OK;
}

static void let_go(ketama_memcached *attached)
{
    kt_lock(&attachments);
    LIST_REMOVE(attached, link);
    kt_unlock(&attachments);
    attached->handle = NULL;
    kt_slots_clear(&attached->slots);
    kt_feed_release(attached->feed);
}

/* A clone has a server list of its own, so it needs slots of its own. */
static memcached_return_t route_clone(memcached_st *clone, const memcached_st *source)
{
    const ketama_memcached *parent = ketama_memcached_of(source);
    if (parent == NULL || ketama_memcached_of(clone) != NULL)
        return MEMCACHED_SUCCESS;
    ketama_memcached model = *parent;
    model.handle = clone;
    model.slots = (kt_slots){0};
    model.inherited = true;

    /* With no connections to lose, it need not keep the retired. libmemcached ignores a failure
     * here, so a clone that cannot be routed is left with no servers. */
    ketama_memcached *attached = NULL;
    if (take_over(&attached, &model, parent->slots.pool, NULL) == KETAMA_OK)
        kt_slots_drop_retired(&attached->slots, clone);
    else
        memcached_servers_reset(clone);
    return parent->on_clone != NULL ? parent->on_clone(clone, source) : MEMCACHED_SUCCESS;
}

static memcached_return_t forget_handle(const memcached_st *handle)
{
    ketama_memcached *attached = ketama_memcached_of(handle);
    if (attached == NULL)
        return MEMCACHED_SUCCESS;
    memcached_cleanup_fn on_cleanup = attached->on_cleanup;
    attached->handle->hashkit.base_hash = attached->behaviours.hash;
    let_go(attached);
    if (attached->inherited)
        free(attached);
    return on_cleanup != NULL ? on_cleanup(handle) : MEMCACHED_SUCCESS;
}

static ketama_status refuse_handle(const memcached_st *handle, ketama_diag *diag)
{
    const ketama_memcached *attached = ketama_memcached_of(handle);
    if (attached != NULL && !attached->inherited)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the handle is attached already");
    if (handle->number_of_replicas > 0)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT,
                       "MEMCACHED_BEHAVIOR_NUMBER_OF_REPLICAS is set, and its copies would ignore "
                       "the pool file; turn it off, or use `#: replicas` and ketama_client_open() "
                       "from <ketama/client.h>");
    return KETAMA_OK;
}

ketama_status ketama_memcached_attach(ketama_memcached **out, memcached_st *handle,
                                      const char *path, ketama_diag *diag)
{
    *out = NULL;
    if (handle == NULL || path == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "cannot attach: the handle or the path is NULL");
    kt_feed *feed = NULL;
    ketama_status status = refuse_handle(handle, diag);
    if (status == KETAMA_OK)
        status = kt_feed_open(&feed, path, diag);
    if (status != KETAMA_OK)
        return status;

    ketama_memcached_detach(ketama_memcached_of(handle)); /* what a clone was born with */
    ketama_memcached model = {
        .handle = handle, .feed = feed, .behaviours = kt_behaviours_of(handle)};
    kt_rcu_ref pool = kt_rcu_enter(&feed->reloader.rcu);
    status = take_over(out, &model, pool.value, diag);
    kt_rcu_leave(&feed->reloader.rcu, pool);
    kt_feed_release(feed);
    return status;
}

/* Undoes any setting that misroutes keys, and names it. */
static const char *reassert(ketama_memcached *attached)
{
    hook(attached);
    const char *fault = kt_behaviours_fault(attached->handle, route_of(attached));
    if (fault != NULL) {
        kt_behaviours_impose(attached->handle, route_of(attached));
        attached->slots.list_version--; /* sorting moves servers and leaves no trace */
    }
    return fault;
}

ketama_status ketama_memcached_refresh(ketama_memcached *attached, ketama_diag *diag)
{
    if (attached == NULL || attached->handle == NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT, "the handle is not attached, or has been freed");
    const char *fault = reassert(attached);

    ketama_status status = KETAMA_OK;
    kt_rcu_ref pool = kt_reloader_enter(&attached->feed->reloader);
    if (pool.value != attached->slots.pool || !kt_slots_hold(&attached->slots, attached->handle))
        status = kt_slots_assign(&attached->slots, attached->handle, pool.value, diag);
    kt_reloader_leave(&attached->feed->reloader, pool);

    if (status == KETAMA_OK && fault != NULL)
        return kt_fail(diag, KETAMA_BAD_ARGUMENT,
                       "%s was set on an attached handle, and may have sent keys to the wrong "
                       "servers; the setting has been undone, so remove that call from the program",
                       fault);
    return status == KETAMA_OK ? kt_feed_status(attached->feed, diag) : status;
}

void ketama_memcached_detach(ketama_memcached *attached)
{
    if (attached != NULL && attached->handle != NULL) {
        reassert(attached);
        kt_slots_drop_retired(&attached->slots, attached->handle);
        give_back(attached);
        let_go(attached);
    }
    free(attached);
}
