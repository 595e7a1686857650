#include "groups.h"

const cli_group cli_exchange_group = {"Exchange with other clients", NULL, 0};
