/* The pool as it is published in etcd. All its files are one value, so they change together and one
 * event brings them to an agent. The value is a line of JSON, to which later releases may add
 * members, and then the bytes of each file in turn:
 *
 *     {"format": 1, "time": NANOSECONDS_SINCE_1970, "by": "USER@HOST",
 *      "fingerprint": "16 hex digits", "files": [{"name": "", "size": 120}, ...]}
 *
 * Nothing here prints. */
#ifndef CLI_FLEET_PUBLICATION_H
#define CLI_FLEET_PUBLICATION_H

#include "fleet/bundle.h"
#include "fleet/lock.h"

#define CLI_UNPUBLISHED_FORMAT \
    "etcd has no pool called %s; check --pool, or run `ketama publish` first"

typedef struct cli_publication {
    cli_revision revision; /* 0 if nothing is published */
    cli_bundle bundle;
    kt_time time; /* since 1970, by the publisher's clock */
    char *by;
} cli_publication;

/* KETAMA_NOT_FOUND if nothing is published. KETAMA_BAD_CONFIG if the value is no publication, or
 * names a file outside the folder; `revision` is set even then. Clear `publication` either way. */
ketama_status cli_publication_read(cli_etcd *etcd, cli_publication *publication, ketama_diag *diag);

/* The same from the key's value. */
ketama_status cli_publication_decode(cli_publication *publication, kt_span value,
                                     cli_revision revision, ketama_diag *diag);

/* That value, for the caller to clear. */
kt_buffer cli_publication_encode(const cli_publication *publication);

void cli_publication_clear(cli_publication *publication);

/* KETAMA_EXISTS, and the words for having `found` the pool at another revision than `expected`. */
ketama_status cli_publication_refuse(const cli_publication *found, const cli_etcd *etcd,
                                     cli_revision expected, ketama_diag *diag);

/* Publishes `bundle` as a new *revision, if the pool is still at `expected` (0 if it has never been
 * published) and `lock` is still held. With NULL for `lock`, nobody may hold it. Otherwise it fails
 * with KETAMA_EXISTS and says which. It has none of the guards of `ketama publish`.
 *
 * It is safe to call again after KETAMA_UNAVAILABLE: if the pool has moved on from `expected` to
 * these very files, that is success, and *revision is theirs. */
ketama_status cli_publish(cli_etcd *etcd, const cli_bundle *bundle, cli_revision expected,
                          const cli_pool_lock *lock, cli_revision *revision, ketama_diag *diag);

#endif
