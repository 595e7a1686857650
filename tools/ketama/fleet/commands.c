#include "cli/groups.h"

const cli_group cli_fleet_group = {"Run a fleet", NULL, 0};
