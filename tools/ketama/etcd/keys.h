/* Where a pool is in etcd. This is version 1 of the layout; all is under /ketama/v1/POOL/.
 *
 *     pool                  the published files (fleet/publication.h)
 *     lock                  leased: who is rolling out (fleet/lock.h)
 *     rollout               the record of the last rollout (rollout/record.h)
 *     agents/HOST           an agent's last report (etcd/reports.h)
 *     alive/HOST/INSTANCE   leased: the same report, while that agent runs
 *     hints/HOST/INSTANCE/N leased: writes that a server missed (relay/batch.h)
 */
#ifndef CLI_ETCD_KEYS_H
#define CLI_ETCD_KEYS_H

#include "etcd/etcd.h"
#include "etcd/name.h"

enum { CLI_ETCD_KEY_SIZE = 640 };

/* A key of the connection's pool, as in cli_etcd_key(etcd, "agents/%s", host). It lasts to the end
 * of the calling block. */
#define cli_etcd_key(etcd, ...) cli_etcd_spell_key((char[CLI_ETCD_KEY_SIZE]){0}, etcd, __VA_ARGS__)
const char *cli_etcd_spell_key(char *room, const cli_etcd *etcd, const char *format, ...)
    KT_PRINTF(3);

#endif
