/* Each folder's commands.c lists its commands. */
#ifndef CLI_GROUPS_H
#define CLI_GROUPS_H

#include "cli/command.h"

extern const cli_group cli_read_group;
extern const cli_group cli_edit_group;
extern const cli_group cli_servers_group;
extern const cli_group cli_proxy_group;
extern const cli_group cli_run_group;
extern const cli_group cli_exchange_group;
extern const cli_group cli_live_group;
extern const cli_group cli_rollout_group;
extern const cli_group cli_census_group;
extern const cli_group cli_fleet_group;
extern const cli_group cli_sync_group;
extern const cli_group cli_study_group;

/* All of them, in the order of the help. */
extern const cli_group *const cli_groups[];
extern const size_t cli_group_count;

/* The commands of all groups, counted from 0; NULL past the last. */
const cli_command *cli_command_at(size_t index);

#endif
