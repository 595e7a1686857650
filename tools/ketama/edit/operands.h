/* What the command line says of a server, checked before it goes into a file. Each function
 * reports a bad value and returns false. */
#ifndef CLI_EDIT_OPERANDS_H
#define CLI_EDIT_OPERANDS_H

#include "cli/exit.h"
#include "pool/pool.h"

/* `holder` becomes the first server of the pool that has the address, or KT_NO_SERVER. */
bool cli_take_address(const ketama_pool *pool, const char *text, kt_address *address,
                      uint32_t *holder);

/* Reports that `holder` has an address that should be new. `advice` ends the message. */
cli_exit cli_refuse_held_address(const ketama_pool *pool, uint32_t holder, const char *advice);

/* The number in `text`, which may start with "weight="; NULL if it is bad. */
const char *cli_take_weight(const char *text);

/* The value of --name or --zone, which may be NULL. */
bool cli_check_attribute(const char *option, const char *text);

/* The lines that an operand picks. */
typedef struct cli_pick {
    uint32_t server;
    bool whole_address; /* with all its names; `server` is the first */
} cli_pick;

/* `text` is an address, a name, or "name=" and a name. A line without a name is called by its
 * address. */
bool cli_find_server(const ketama_pool *pool, const char *text, cli_pick *pick);

static inline bool cli_is_picked(const ketama_pool *pool, cli_pick pick, uint32_t server)
{
    return pick.server == (pick.whole_address ? pool->config.servers[server].first : server);
}

#endif
