/* Where a pool is in etcd. This is version 1 of the layout; all is under /ketama/v1/POOL/.
 *
 *     pool                  the published files (fleet/publication.h)
 *     lock                  leased: who is rolling out (fleet/lock.h)
 *     agents/HOST           an agent's last report (etcd/reports.h)
 *     alive/HOST/INSTANCE   leased: the same report, while that agent runs
 */
#ifndef CLI_ETCD_KEYS_H
#define CLI_ETCD_KEYS_H

#include "etcd/etcd.h"

enum { CLI_ETCD_NAME_LIMIT = 253, CLI_ETCD_KEY_SIZE = 640 };

#define CLI_ETCD_NAME_RULE \
    "up to 253 letters, digits and . _ - : @, starting with a letter or digit"

/* True for a name that a pool or a host may have. It has no slash, so it reaches no other key. */
bool cli_etcd_is_name(const char *name);

/* A key of the connection's pool, as in cli_etcd_key(etcd, "agents/%s", host). It lasts to the end
 * of the calling block. */
#define cli_etcd_key(etcd, ...) cli_etcd_spell_key((char[CLI_ETCD_KEY_SIZE]){0}, etcd, __VA_ARGS__)
const char *cli_etcd_spell_key(char *room, const cli_etcd *etcd, const char *format, ...)
    KT_PRINTF(3);

#endif
