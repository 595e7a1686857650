#include "study/scope.h"

#include "poolfile/routes.h"

void cli_warn_of_other_servers(const ketama_pool *pool)
{
    static const kt_directive_id ignored[] = {KT_ROUTE, KT_HANDOFF_TO, KT_HANDOFF_FROM,
                                              KT_REPLICAS};
    for (size_t i = 0; i < KT_COUNT(ignored); i++) {
        const kt_setting *setting = kt_config_find(&pool->config, ignored[i]);
        bool has_cells = pool->config.cell_count > 0;
        if (setting != NULL && (setting->id != KT_REPLICAS || (setting->number > 1 && !has_cells)))
            cli_warn("each key counts for its %s; the %s directive is not followed",
                     has_cells ? "tenant's cell" : "owner among the file's own servers",
                     kt_directive_of(setting->id)->name);
    }
}

bool cli_study_all_keys(const ketama_pool *pool)
{
    kt_settings settings;
    if (!cli_own_settings(&settings, pool))
        return false;
    cli_warn_of_other_servers(pool);
    kt_span prefix = cli_hashed_namespace(&settings);
    if (kt_layout_hashed_part(&pool->layout, prefix).length != prefix.length)
        cli_warn("these shares are of keys without the namespace. It holds a hash tag, so one "
                 "server owns every key");
    return true;
}
