/* What the command line says of a server, checked before it goes into a file. Each function
 * reports a bad value and returns false. */
#ifndef CLI_EDIT_OPERANDS_H
#define CLI_EDIT_OPERANDS_H

#include "pool/pool.h"

/* An address that no server of the pool has, but for `except`, which may be KT_NO_SERVER. */
bool cli_take_new_address(const ketama_pool *pool, const char *text, uint32_t except,
                          kt_address *address);

bool cli_check_weight(const char *text);

/* The value of --name or --zone, which may be NULL. */
bool cli_check_attribute(const char *option, const char *text);

/* The server that has `text` for its address or its name. */
bool cli_find_server(const ketama_pool *pool, const char *text, uint32_t *server);

#endif
