/* etcd's keys, transactions and leases. Keys are text and values are any bytes. etcd.h says how a
 * call fails. */
#ifndef CLI_ETCD_KV_H
#define CLI_ETCD_KV_H

#include "etcd/etcd.h"
#include "etcd/result.h"

/* Reads see every write that was acknowledged. A missing key is no error: it gives no item. */
ketama_status cli_etcd_get(cli_etcd *etcd, const char *key, cli_etcd_result *result,
                           ketama_diag *diag);
ketama_status cli_etcd_range(cli_etcd *etcd, const char *prefix, cli_etcd_result *result,
                             ketama_diag *diag);

ketama_status cli_etcd_put(cli_etcd *etcd, const char *key, kt_span value, cli_lease lease,
                           ketama_diag *diag);

typedef enum cli_etcd_verb { CLI_ETCD_GET, CLI_ETCD_PUT, CLI_ETCD_DELETE } cli_etcd_verb;

typedef struct cli_etcd_op {
    cli_etcd_verb verb;
    bool is_prefix; /* a get or a delete takes every key that starts with `key` */
    const char *key;
    kt_span value;
    cli_lease lease;
} cli_etcd_op;

/* Holds if the key was last changed at `revision`; with 0, if there is no such key. */
typedef struct cli_etcd_compare {
    const char *key;
    cli_revision revision;
    bool is_prefix; /* it must hold for every key that starts so */
} cli_etcd_compare;

/* By default etcd takes up to 128 of each kind, and 1.5 MiB in all. */
typedef struct cli_etcd_txn {
    const cli_etcd_compare *compares;
    size_t compare_count;
    const cli_etcd_op *then;
    size_t then_count;
    const cli_etcd_op *otherwise;
    size_t otherwise_count;
} cli_etcd_txn;

/* Failed compares are no error: see `succeeded`. A request whose reply was lost is sent again, so
 * a compare can fail because of this very transaction. Read in `otherwise` to tell. */
ketama_status cli_etcd_transact(cli_etcd *etcd, const cli_etcd_txn *txn, cli_etcd_result *result,
                                ketama_diag *diag);

/* etcd rounds `ttl` up to whole seconds, and to one and a half of its election timeouts. */
ketama_status cli_etcd_grant(cli_etcd *etcd, kt_time ttl, cli_lease *lease, ketama_diag *diag);

/* Renews the lease once. KETAMA_NOT_FOUND if it has expired. */
ketama_status cli_etcd_keep_alive(cli_etcd *etcd, cli_lease lease, ketama_diag *diag);

/* Deletes the lease's keys too. One that has expired is no error. */
ketama_status cli_etcd_revoke(cli_etcd *etcd, cli_lease lease, ketama_diag *diag);

#endif
