#include "exchange/source.h"

/* One that yields comes after those that it yields to. */
static const cli_source *const sources[] = {&cli_twemproxy_source,   &cli_libmemcached_source,
                                            &cli_elasticache_source, &cli_php_session_source,
                                            &cli_django_source,      &cli_nginx_source,
                                            &cli_environment_source, &cli_list_source};

const cli_source *cli_source_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(sources); i++) {
        if (strcmp(sources[i]->name, name) == 0)
            return sources[i];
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

static const cli_source *likeliest_source(const cli_builder *builder, kt_span text)
{
    for (size_t i = 0; i < KT_COUNT(sources); i++) {
        if (sources[i]->resembles != NULL && sources[i]->resembles(builder, text))
            return sources[i];
    }
    return &cli_list_source;
}

const cli_source *cli_source_of(const cli_builder *builder, kt_span text)
{
    const cli_source *found = NULL;
    for (size_t i = 0; i < KT_COUNT(sources); i++) {
        if ((found != NULL && sources[i]->yields) || !owns_a_line(sources[i], text))
            continue;
        if (found != NULL)
            return NULL;
        found = sources[i];
    }
    return found != NULL ? found : likeliest_source(builder, text);
}

bool cli_is_mcrouter(kt_span text)
{
    return (cli_span_contains(text, "\"pools\"") || cli_span_contains(text, "PoolRoute")) &&
           (cli_span_contains(text, "\"route\"") || cli_span_contains(text, "\"routes\"")) &&
           !cli_span_contains(text, "\"listen\"") && !cli_span_contains(text, "LOCATION");
}
