/* Pools for a command. Each function reports a failure and returns NULL; the exit status for that
 * is CLI_BAD_INPUT. */
#ifndef CLI_LOAD_H
#define CLI_LOAD_H

#include "command.h"
#include "pool/pool.h"

/* `path` may be NULL, as cli_config_path() gives it after reporting that there is no file. */
ketama_pool *cli_load_pool(const char *path);

/* From a file's contents. `name` stands for the file in a message. */
ketama_pool *cli_build_pool(kt_span bytes, const char *name);

#endif
