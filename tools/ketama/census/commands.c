#include "cli/groups.h"

const cli_group cli_census_group = {"Run a fleet", NULL, 0};
