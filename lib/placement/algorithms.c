#include "placement/algorithms.h"

#include "base/diag.h"
#include "base/secret.h"
#include "placement/continuum.h"

const kt_algorithm *const kt_algorithms[] = {
    &kt_continuum_algorithm, &kt_rendezvous_algorithm,  &kt_jump_algorithm,
    &kt_maglev_algorithm,    &kt_multi_probe_algorithm, &kt_modulo_algorithm,
};
const size_t kt_algorithm_count = KT_COUNT(kt_algorithms);

static const kt_algorithm *const mechanisms[] = {
    [KT_BY_RING] = &kt_continuum_algorithm,
    [KT_BY_BUCKETS] = &kt_buckets_algorithm,
    [KT_BY_HIGHEST_SCORE] = &kt_highest_score_algorithm,
};

/* An unknown dialect is left for the layout to report. */
static const kt_algorithm *algorithm_of_dialect(const kt_config *config)
{
    const kt_setting *setting = kt_config_find(config, KT_DIALECT);
    const kt_dialect *dialect = setting != NULL ? kt_dialect_named(setting->text) : NULL;
    return mechanisms[dialect != NULL ? dialect->mechanism : KT_BY_RING];
}

ketama_status kt_algorithm_choose(const kt_algorithm **algorithm, const kt_config *config,
                                  ketama_diag *diag)
{
    if (config->cell_count > 0) {
        *algorithm = &kt_rendezvous_algorithm;
        return KETAMA_OK;
    }
    const kt_setting *setting = kt_config_find(config, KT_ALGORITHM);
    for (size_t i = 0; i < kt_algorithm_count; i++) {
        const kt_algorithm *named = kt_algorithms[i];
        if (setting == NULL || strcmp(setting->text, named->name) == 0) {
            *algorithm = named == &kt_continuum_algorithm ? algorithm_of_dialect(config) : named;
            return KETAMA_OK;
        }
    }

    kt_buffer names = {0};
    for (size_t i = 0; i < kt_algorithm_count; i++)
        kt_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", kt_algorithms[i]->name);
    kt_diag_write(diag, config->path, setting->line, "unknown algorithm \"%.40s\"; choose from: %s",
                  kt_shown(kt_span_of(setting->text)), kt_buffer_span(&names).start);
    kt_buffer_clear(&names);
    return KETAMA_BAD_CONFIG;
}
