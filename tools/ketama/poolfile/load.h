/* Pools for a command. Each function reports a failure and returns NULL or false; the exit status
 * for that is CLI_BAD_INPUT. */
#ifndef CLI_POOLFILE_LOAD_H
#define CLI_POOLFILE_LOAD_H

#include "cli/command.h"
#include "route/route_table.h"

/* `path` may be NULL, as cli_config_path() gives it after reporting that there is no file. */
ketama_pool *cli_load_pool(const char *path);

/* The same, and leaves the file's bytes in the zeroed `contents`, to be cleared either way. */
ketama_pool *cli_read_pool(const char *path, kt_buffer *contents);

/* The file with all that it refers to, judged as the client would, but for its secrets. Clear
 * `routes` either way. */
bool cli_load_route_table(kt_route_table *routes, const char *path);

#endif
