/* Telling the user of a write that succeeded although a server missed it. */
#ifndef CLI_SERVERS_MISSED_H
#define CLI_SERVERS_MISSED_H

#include <ketama/client.h>

/* Warns of each such server, and says what keeps its stale value from being read. */
void cli_warn_of_missed_writes(ketama_client *client);

#endif
