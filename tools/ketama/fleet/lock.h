/* The lock on a pool in etcd, which keeps others from publishing during a rollout. A thread renews
 * its lease, so it comes free a few seconds after its holder dies. Its value is a JSON object:
 *
 *     {"format": 1, "holder": "USER@HOST, process ID"}
 */
#ifndef CLI_FLEET_LOCK_H
#define CLI_FLEET_LOCK_H

#include "etcd/kv.h"

/* How long a dead holder keeps it. Wait a little longer than this to take over from one. */
#define CLI_POOL_LOCK_TTL (5 * KT_SECOND)

typedef struct cli_pool_lock cli_pool_lock;

/* Waits up to `patience` for another holder, and then fails with KETAMA_EXISTS and names it. `etcd`
 * must outlive the lock. On failure *out is NULL. */
ketama_status cli_pool_lock_take(cli_pool_lock **out, cli_etcd *etcd, kt_time patience,
                                 ketama_diag *diag);

/* Asks etcd. KETAMA_EXISTS if the lock was lost, as after a long time out of touch. */
ketama_status cli_pool_lock_check(const cli_pool_lock *lock, ketama_diag *diag);

/* Asks etcd. KETAMA_EXISTS, with the holder named, if anyone holds it. */
ketama_status cli_pool_lock_check_free(cli_etcd *etcd, ketama_diag *diag);

/* NULL is harmless. */
void cli_pool_lock_release(cli_pool_lock *lock);

/* For a transaction: the revision that the lock's key has while `lock` is held. For NULL it is 0,
 * which says that nobody holds it. */
cli_revision cli_pool_lock_revision(const cli_pool_lock *lock);

/* KETAMA_EXISTS and the reason, unless the key as it was `found` (NULL if missing) has that. */
ketama_status cli_pool_lock_judge(const cli_pool_lock *lock, const cli_etcd *etcd,
                                  const cli_etcd_item *found, ketama_diag *diag);

#endif
