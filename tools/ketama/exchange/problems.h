/* The ways in which a target, under its closest settings, would not behave as the pool does. */
#ifndef CLI_EXCHANGE_PROBLEMS_H
#define CLI_EXCHANGE_PROBLEMS_H

#include "cli/output.h"
#include "exchange/target.h"

/* Warns of each, with its likely causes, and returns their sentences as an array. */
json_t *cli_export_problems(const cli_target *target, const cli_setup *setup);

#endif
