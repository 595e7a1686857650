/* `locate --probe`: where a key should be, and where it is. */
#ifndef CLI_SERVERS_PROBE_H
#define CLI_SERVERS_PROBE_H

#include "cli/command.h"

/* Looks for the call's first operand on every server, and exits as a get of it would. */
cli_exit cli_probe(const cli_call *call);

#endif
