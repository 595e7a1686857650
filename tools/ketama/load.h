/* Pools for a command. Each function reports a failure and returns NULL; the exit status for that
 * is CLI_BAD_INPUT. */
#ifndef CLI_LOAD_H
#define CLI_LOAD_H

#include "command.h"
#include "pool/pool.h"

/* `path` may be NULL, as cli_config_path() gives it after reporting that there is no file. */
ketama_pool *cli_load_pool(const char *path);

/* The same, and leaves the file's bytes in the zeroed `contents`, to be cleared either way. */
ketama_pool *cli_read_pool(const char *path, kt_buffer *contents);

#endif
