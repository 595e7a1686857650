/* ketama handoff status. It is here, and not with the other steps, since it reads the record. */
#ifndef CLI_ROLLOUT_HANDOFF_STATUS_H
#define CLI_ROLLOUT_HANDOFF_STATUS_H

#include "cli/command.h"

extern const cli_command cli_handoff_status_command;

#endif
