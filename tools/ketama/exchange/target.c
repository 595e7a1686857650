#include "exchange/target.h"

static const cli_target *const targets[] = {&cli_php_memcached_target, &cli_pylibmc_target,
                                            &cli_twemproxy_target,     &cli_libmemcached_target,
                                            &cli_pymemcache_target,    &cli_python_memcached_target,
                                            &cli_php_memcache_target,  &cli_nginx_target};

const cli_target *cli_target_named(const char *name)
{
    for (size_t i = 0; i < KT_COUNT(targets); i++) {
        if (strcmp(targets[i]->name, name) == 0)
            return targets[i];
    }
    return NULL;
}
