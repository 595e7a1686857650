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
            cli_warn("this command ignores the %s directive, and counts each key for its %s",
                     kt_directive_of(setting->id)->name,
                     has_cells ? "tenant's cell" : "owner among this file's servers");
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
        cli_warn("the namespace contains a hash tag, so one server owns every key. These shares "
                 "ignore the namespace, and do not show that");
    return true;
}
