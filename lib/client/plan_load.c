/* Loading a plan: each file in turn, adding the files that it refers to. */
#include "client/plan.h"

#include "base/diag.h"

#include <stdlib.h>

/* Takes over `pool`. */
static kt_realm *add_realm(kt_plan *plan, ketama_pool *pool, const kt_realm *referrer)
{
    kt_realm **realms = kt_array_grow(plan->realms, plan->count, sizeof *realms);
    kt_realm *realm = calloc(1, sizeof *realm);
    plan->realms = realms != NULL ? realms : plan->realms;
    if (realms == NULL || realm == NULL) {
        free(realm);
        ketama_pool_release(pool);
        return NULL;
    }
    *realm =
        (kt_realm){.pool = pool, .index = plan->count, .referrer = referrer, .prefix = {"", 0}};
    realm->in_handoff = referrer != NULL && referrer->in_handoff;
    realm->is_other_side = referrer != NULL && referrer->is_other_side;
    return realms[plan->count++] = realm;
}

static ketama_status read_realm(kt_realm **out, kt_plan *plan, const char *path,
                                const kt_realm *referrer, kt_sources *sources, ketama_diag *diag)
{
    ketama_pool *pool = NULL;
    ketama_status status = kt_sources_load_pool(sources, &pool, path, diag);
    if (status != KETAMA_OK)
        return status;
    if ((*out = add_realm(plan, pool, referrer)) == NULL)
        return kt_fail_memory(diag);
    (*out)->stamp = sources->files[sources->count - 1].stamp;
    return KETAMA_OK;
}

static bool is_same_file(const kt_realm *a, const kt_realm *b)
{
    return a->stamp.device == b->stamp.device && a->stamp.inode == b->stamp.inode;
}

/* Loads the file that `setting` of `from` names. */
static ketama_status follow(kt_realm **out, kt_plan *plan, const kt_realm *from,
                            const kt_setting *setting, const char *name, kt_sources *sources,
                            ketama_diag *diag)
{
    const char *from_path = from->pool->config.path;
    if (plan->count == KT_REALM_LIMIT)
        return kt_fail_line(diag, from_path, setting->line,
                            "over the limit of 1,024 routes in all");
    char *path = kt_path_beside(from_path, name);
    if (path == NULL)
        return kt_fail_memory(diag);
    ketama_diag cause;
    ketama_status status = read_realm(out, plan, path, from, sources, &cause);
    free(path);
    if (status == KETAMA_IO_ERROR)
        return kt_fail_line(diag, from_path, setting->line, "%s", cause.message);
    if (status != KETAMA_OK) {
        if (diag != NULL)
            *diag = cause;
        return status;
    }
    for (const kt_realm *earlier = from; earlier != NULL; earlier = earlier->referrer) {
        if (is_same_file(earlier, *out))
            return kt_fail_line(diag, from_path, setting->line,
                                "a cycle: %.200s leads back to this file", name);
    }
    return KETAMA_OK;
}

static ketama_status add_route(kt_plan *plan, kt_realm *realm, const kt_setting *setting,
                               kt_sources *sources, ketama_diag *diag)
{
    const char *path = realm->pool->config.path;
    kt_span rest = kt_span_of(setting->text);
    kt_span prefix = kt_span_next_word(&rest);
    rest = kt_span_trim(rest);
    if (rest.length == 0 || prefix.length > KT_KEY_LIMIT)
        return kt_fail_line(diag, path, setting->line, "bad route: expected PREFIX FILE");
    for (size_t i = 0; i < realm->route_count; i++) {
        if (kt_span_equal(realm->routes[i].prefix, prefix))
            return kt_fail_line(diag, path, setting->line, "\"%.*s\" already has a route",
                                KT_SPAN_ARGS(prefix));
    }

    kt_route *routes = kt_array_grow(realm->routes, realm->route_count, sizeof *routes);
    if (routes == NULL)
        return kt_fail_memory(diag);
    realm->routes = routes;
    kt_realm *routed = NULL;
    ketama_status status = follow(&routed, plan, realm, setting, rest.start, sources, diag);
    if (status != KETAMA_OK)
        return status;
    routed->prefix = prefix;
    routes[realm->route_count++] = (kt_route){prefix, routed};
    return KETAMA_OK;
}

static ketama_status add_handoff(kt_plan *plan, kt_realm *realm, kt_sources *sources,
                                 ketama_diag *diag)
{
    const kt_config *config = &realm->pool->config;
    const kt_setting *to = kt_config_find(config, KT_HANDOFF_TO);
    const kt_setting *from = kt_config_find(config, KT_HANDOFF_FROM);
    const kt_setting *setting = from != NULL ? from : to;
    /* The other side may well point back here, ready for the next step. */
    if (setting == NULL || realm->is_other_side)
        return KETAMA_OK;
    if (to != NULL && from != NULL)
        return kt_fail_line(diag, config->path, from->line,
                            "keys move one way at a time, and line %u has handoff-to", to->line);
    if (realm->in_handoff)
        return kt_fail_line(diag, config->path, setting->line,
                            "one handoff at a time: a file that routes here is already in one");

    realm->in_handoff = true;
    realm->moves_home = from != NULL;
    kt_realm *other = NULL;
    ketama_status status = follow(&other, plan, realm, setting, setting->text, sources, diag);
    if (status != KETAMA_OK)
        return status;
    other->is_other_side = true;
    other->prefix = realm->prefix;
    realm->handoff = other;
    return KETAMA_OK;
}

/* The other side of a handoff stands in for the file that names it, and inherits as that one does.
 */
static const kt_settings *settings_to_inherit(const kt_realm *realm)
{
    const kt_realm *parent = realm->referrer;
    if (parent != NULL && parent->handoff == realm)
        parent = parent->referrer;
    return parent != NULL ? &parent->settings : NULL;
}

static ketama_status expand(kt_plan *plan, kt_realm *realm, kt_sources *sources, ketama_diag *diag)
{
    const kt_config *config = &realm->pool->config;
    ketama_status status = add_handoff(plan, realm, sources, diag);
    for (size_t i = 0; i < config->setting_count && status == KETAMA_OK; i++) {
        if (config->settings[i].id == KT_ROUTE)
            status = add_route(plan, realm, &config->settings[i], sources, diag);
    }
    if (status == KETAMA_OK)
        status = kt_settings_init(&realm->settings, realm->pool, settings_to_inherit(realm),
                                  realm->in_handoff, diag);
    return status;
}

/* What a realm adds to the fingerprint. A lone pool whose keys only have owners keeps its own. */
static uint64_t realm_fingerprint(const kt_realm *realm)
{
    const kt_settings *settings = &realm->settings;
    kt_span hashed_prefix = {settings->key_prefix.start,
                             settings->prefix_hashed ? settings->key_prefix.length : 0};
    uint64_t traits = (uint64_t)(settings->replicas - 1) << 8 | (uint64_t)settings->failover << 2 |
                      (uint64_t)realm->moves_home << 1 | realm->is_other_side;
    uint64_t fingerprint = ketama_pool_fingerprint(realm->pool);
    if (traits == 0 && hashed_prefix.length == 0 && realm->prefix.length == 0)
        return fingerprint;
    fingerprint = kt_xxh3(hashed_prefix.start, hashed_prefix.length, fingerprint + traits);
    return kt_xxh3(realm->prefix.start, realm->prefix.length, fingerprint);
}

static ketama_status expand_all(kt_plan *plan, kt_sources *sources, ketama_diag *diag)
{
    for (size_t i = 0; i < plan->count; i++) {
        kt_realm *realm = plan->realms[i];
        ketama_status status = expand(plan, realm, sources, diag);
        if (status != KETAMA_OK)
            return status;
        plan->has_handoff |= realm->in_handoff;
        plan->keeps_hints |= realm->settings.hint_memory > 0;
        plan->hot_keys = KT_MAX(plan->hot_keys, realm->settings.hot_keys);
        plan->fingerprint += realm_fingerprint(realm);
    }
    return KETAMA_OK;
}

ketama_status kt_plan_load(kt_plan *plan, const char *path, kt_sources *sources, ketama_diag *diag)
{
    *plan = (kt_plan){0};
    kt_sources forgotten = {0};
    sources = sources != NULL ? sources : &forgotten;
    kt_realm *main_realm = NULL;
    ketama_status status = read_realm(&main_realm, plan, path, NULL, sources, diag);
    if (status == KETAMA_OK)
        status = expand_all(plan, sources, diag);
    kt_sources_clear(&forgotten);
    return status;
}

ketama_status kt_plan_of(kt_plan *plan, ketama_pool *main_pool, ketama_diag *diag)
{
    *plan = (kt_plan){0};
    kt_realm *main_realm = add_realm(plan, ketama_pool_retain(main_pool), NULL);
    if (main_realm == NULL)
        return kt_fail_memory(diag);
    if (main_pool->config.path != NULL)
        main_realm->stamp = kt_stamp_of(main_pool->config.path);
    kt_sources forgotten = {0};
    ketama_status status = expand_all(plan, &forgotten, diag);
    kt_sources_clear(&forgotten);
    return status;
}

void kt_plan_clear(kt_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        ketama_pool_release(plan->realms[i]->pool);
        free(plan->realms[i]->routes);
        free(plan->realms[i]);
    }
    free(plan->realms);
    *plan = (kt_plan){0};
}
