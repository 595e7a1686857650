#include "groups.h"

const cli_group cli_cache_group = {"Talk to the servers", NULL, 0};
