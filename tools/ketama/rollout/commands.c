#include "cli/groups.h"

const cli_group cli_rollout_group = {"Run a fleet", NULL, 0};
