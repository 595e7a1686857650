/* A thread that watches etcd for other hosts' missed writes, and logs them in this host's folder.
 */
#ifndef CLI_RELAY_INBOX_H
#define CLI_RELAY_INBOX_H

#include "client/client.h"
#include "etcd/etcd.h"
#include "relay/pace.h"

typedef struct relay_inbox relay_inbox;

/* It skips the keys that start with `own_prefix`. That, `client` and `pace` must outlive it. NULL
 * if no thread is to be had. */
relay_inbox *relay_inbox_open(const cli_etcd *etcd, const char *own_prefix, ketama_client *client,
                              relay_pace *pace);

/* Once the connection has been stopped. NULL is harmless. */
void relay_inbox_close(relay_inbox *inbox);

#endif
