#include "cli/groups.h"

const cli_group cli_sync_group = {"Run a fleet", NULL, 0};
