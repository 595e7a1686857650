/* The files that a pool rests on, which no export may replace. */
#ifndef CLI_EXCHANGE_INPUTS_H
#define CLI_EXCHANGE_INPUTS_H

#include "config/config.h"

/* Reports it and returns false if `path` is the pool file, a file that it leads to by any chain of
 * directives, or plainly some other pool file. */
bool cli_may_export_to(const char *path, const kt_config *pool_file);

#endif
