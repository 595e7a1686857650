#include "groups.h"

const cli_group cli_inspect_group = {"Read a pool file", NULL, 0};
