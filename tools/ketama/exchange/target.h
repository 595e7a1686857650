/* The clients whose settings export writes. */
#ifndef CLI_EXCHANGE_TARGET_H
#define CLI_EXCHANGE_TARGET_H

#include "exchange/setup.h"

typedef struct cli_target {
    const char *name;
    const cli_abilities *abilities;
    /* Why the target has no way to list this server of the pool, or NULL. May itself be NULL. */
    const char *(*objection)(const kt_config *config, const kt_server *server);
    void (*write)(kt_buffer *out, const cli_setup *setup);
    bool is_proxy; /* it has a name and an address of its own */
} cli_target;

extern const cli_target cli_php_memcached_target;
extern const cli_target cli_pylibmc_target;
extern const cli_target cli_twemproxy_target;
extern const cli_target cli_libmemcached_target;
extern const cli_target cli_pymemcache_target;
extern const cli_target cli_python_memcached_target;
extern const cli_target cli_php_memcache_target;
extern const cli_target cli_nginx_target;

/* NULL if there is none. */
const cli_target *cli_target_named(const char *name);

#endif
