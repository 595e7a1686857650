/* This host's missed writes on their way to etcd: a bounded queue, and a thread that sends it. */
#ifndef CLI_RELAY_OUTBOX_H
#define CLI_RELAY_OUTBOX_H

#include "client/client.h"
#include "etcd/etcd.h"
#include "policy/record.h"
#include "relay/pace.h"

typedef struct relay_outbox relay_outbox;

/* Its keys start with `prefix`. That, `client` and `pace` must outlive it. NULL if no thread is to
 * be had. */
relay_outbox *relay_outbox_open(const cli_etcd *etcd, const char *prefix, ketama_client *client,
                                relay_pace *pace);

/* It never waits for etcd. Nothing is sent before the next flush. */
void relay_outbox_add(relay_outbox *outbox, uint64_t server, const kt_record *miss);
void relay_outbox_flush(relay_outbox *outbox);

/* Once the connection has been stopped. NULL is harmless. */
void relay_outbox_close(relay_outbox *outbox);

#endif
