/* The commands that talk to a pool's servers. */
#ifndef CLI_SERVERS_COMMANDS_H
#define CLI_SERVERS_COMMANDS_H

#include "cli/command.h"

#include <ketama/client.h>

extern const cli_command cli_get_command;
extern const cli_command cli_set_command;
extern const cli_command cli_delete_command;
extern const cli_command cli_status_command;

/* Does something for the key that is the call's first operand. */
typedef ketama_status cli_key_action(ketama_client *client, const char *key, void *context,
                                     ketama_diag *diag);

/* Opens a client on the call's pool file, acts, and reports any failure. */
cli_exit cli_act_on_key(const cli_call *call, cli_key_action *act, void *context);

#endif
