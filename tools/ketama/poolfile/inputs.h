/* The files that a pool rests on, which no export or draft may replace. */
#ifndef CLI_POOLFILE_INPUTS_H
#define CLI_POOLFILE_INPUTS_H

#include "config/config.h"

/* Reports it and returns true if any chain of directives leads from the pool file to `output`. */
bool cli_pool_uses_file(const kt_config *pool_file, const char *output);

/* Reports it and returns false if `path` is the pool file, a file that it rests on, or plainly some
 * other pool file. */
bool cli_may_export_to(const char *path, const kt_config *pool_file);

#endif
