/* The agent's part in hints. It sends this host's missed writes to the others through etcd, logs
 * theirs here, and sends servers the deletes for their pending hints. It has threads of its own, so
 * a slow write of the pool file holds no hint up. */
#ifndef CLI_RELAY_RELAY_H
#define CLI_RELAY_RELAY_H

#include "etcd/etcd.h"

typedef struct cli_relay cli_relay;

/* True if etcd's word is enough to make a hint folder at `folder`. Both paths are absolute. */
typedef bool cli_folder_rule(const char *pool_file, const char *folder);

/* It does nothing until the pool file at `path` keeps hints. `host` is a name that etcd may have.
 * Reports a failure and returns NULL. */
cli_relay *cli_relay_start(const cli_etcd *etcd, const char *host, const char *path,
                           cli_folder_rule *may_make);

/* Once the connection has been stopped. NULL is harmless. */
void cli_relay_finish(cli_relay *relay);

#endif
