#include "groups.h"

const cli_group cli_live_group = {"Change or inherit a live pool", NULL, 0};
