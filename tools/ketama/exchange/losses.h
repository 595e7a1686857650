/* What a pool file loses when an import takes its place. */
#ifndef CLI_EXCHANGE_LOSSES_H
#define CLI_EXCHANGE_LOSSES_H

#include "base/span.h"

/* Warns of each directive, server and attribute of the file at `path` that the valid pool file
 * `imported` lacks or changes, and of the keys that would move. The file need not load. */
void cli_warn_of_losses(const char *path, kt_span imported);

#endif
