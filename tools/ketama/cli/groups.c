#include "cli/groups.h"

const cli_group *const cli_groups[] = {
    &cli_edit_group,    &cli_sync_group,  &cli_rollout_group, &cli_live_group,
    &cli_servers_group, &cli_run_group,   &cli_proxy_group,   &cli_exchange_group,
    &cli_census_group,  &cli_fleet_group, &cli_read_group,    &cli_study_group,
};

const size_t cli_group_count = KT_COUNT(cli_groups);

const cli_command *cli_command_at(size_t index)
{
    for (size_t i = 0; i < cli_group_count; index -= cli_groups[i++]->count) {
        if (index < cli_groups[i]->count)
            return cli_groups[i]->commands[index];
    }
    return NULL;
}
