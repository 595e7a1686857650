#include "exchange/format.h"

/* One that yields comes after those that it yields to. */
const cli_source *const cli_sources[] = {&cli_twemproxy_source,   &cli_libmemcached_source,
                                         &cli_elasticache_source, &cli_php_session_source,
                                         &cli_django_source,      &cli_nginx_source,
                                         &cli_environment_source, &cli_list_source};
const size_t cli_source_count = KT_COUNT(cli_sources);

static const cli_target *const targets[] = {&cli_php_target,          &cli_pylibmc_target,
                                            &cli_twemproxy_target,    &cli_libmemcached_target,
                                            &cli_pymemcache_target,   &cli_python_memcached_target,
                                            &cli_php_memcache_target, &cli_nginx_target};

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

static const cli_source *likeliest_source(const cli_draft *draft, kt_span text)
{
    for (size_t i = 0; i < cli_source_count; i++) {
        if (cli_sources[i]->resembles != NULL && cli_sources[i]->resembles(draft, text))
            return cli_sources[i];
    }
    return &cli_list_source;
}

const cli_source *cli_source_of(const cli_draft *draft, kt_span text)
{
    const cli_source *found = NULL;
    for (size_t i = 0; i < cli_source_count; i++) {
        if ((found != NULL && cli_sources[i]->yields) || !owns_a_line(cli_sources[i], text))
            continue;
        if (found != NULL)
            return NULL;
        found = cli_sources[i];
    }
    return found != NULL ? found : likeliest_source(draft, text);
}

bool cli_is_mcrouter(kt_span text)
{
    return (cli_span_contains(text, "\"pools\"") || cli_span_contains(text, "PoolRoute")) &&
           (cli_span_contains(text, "\"route\"") || cli_span_contains(text, "\"routes\"")) &&
           !cli_span_contains(text, "\"listen\"") && !cli_span_contains(text, "LOCATION");
}
