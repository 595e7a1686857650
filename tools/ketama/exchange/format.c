#include "exchange/format.h"

const cli_source *const cli_sources[] = {&cli_twemproxy_source, &cli_libmemcached_source,
                                         &cli_elasticache_source, &cli_list_source};
const size_t cli_source_count = KT_COUNT(cli_sources);

static const cli_target *const targets[] = {&cli_php_target, &cli_pylibmc_target,
                                            &cli_twemproxy_target, &cli_libmemcached_target};

const cli_source *cli_source_named(const char *name)
{
    for (size_t i = 0; i < cli_source_count; i++) {
        if (strcmp(cli_sources[i]->name, name) == 0)
            return cli_sources[i];
    }
    return NULL;
}

const cli_target *cli_target_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(targets); i++) {
        if (strcmp(targets[i]->name, name) == 0)
            return targets[i];
    }
    return NULL;
}

static bool owns_a_line(const cli_source *source, kt_span text)
{
    kt_line line = {0};
    while (source->owns_line != NULL && kt_text_next_line(&text, &line)) {
        if (source->owns_line(cli_without_comment(line.content)))
            return true;
    }
    return false;
}

const cli_source *cli_source_of(kt_span text)
{
    const cli_source *found = &cli_list_source;
    size_t owners = 0;
    for (size_t i = 0; i < cli_source_count; i++) {
        if (owns_a_line(cli_sources[i], text)) {
            found = cli_sources[i];
            owners++;
        }
    }
    return owners <= 1 ? found : NULL;
}
