#include "groups.h"

const cli_group cli_edit_group = {"Edit a pool file", NULL, 0};
