/* How far the other hosts' batches have been taken into a hint folder, so that an agent which
 * restarts does not bring back hints that have been delivered.
 *
 * It is the file `relay-HASH.v1` there, where HASH is the XXH3 of the batches' prefix in etcd. It
 * has an etcd revision in 20 decimal digits, and a newline. */
#ifndef CLI_RELAY_BOOKMARK_H
#define CLI_RELAY_BOOKMARK_H

#include "etcd/kv.h"
#include "store/hint_dir.h"

/* 0 if there is none that makes sense. */
cli_revision relay_bookmark_read(const kt_hint_dir *dir, const char *prefix);

/* A failure only means that some batches may be taken twice. */
void relay_bookmark_write(const kt_hint_dir *dir, const char *prefix, cli_revision revision);

#endif
