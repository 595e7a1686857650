/* Following a key, or all keys with a prefix, as they change.
 *
 * A watch recovers by itself. When it was cut or compacted, when its member lost the leader or fell
 * silent, or when etcd was restored, it reads all its keys again and goes on from there. A key that
 * came and went during such a break is not seen.
 *
 * It has a socket of its own but belongs to its connection's thread, which may make other calls
 * between two waits. A connection may have several watches. */
#ifndef CLI_ETCD_WATCH_H
#define CLI_ETCD_WATCH_H

#include "etcd/kv.h"

typedef struct cli_etcd_watch cli_etcd_watch;

typedef struct cli_watch_options {
    const char *key; /* copied */
    bool is_prefix;
    cli_revision from; /* the first revision wanted; 0 to begin with a snapshot */
    /* After this long without news, one small read checks that no put was missed. 0 means 10 s. */
    kt_time check_interval;
} cli_watch_options;

typedef enum cli_watch_news {
    CLI_WATCH_QUIET,    /* the deadline came, or the connection was stopped */
    CLI_WATCH_SNAPSHOT, /* the items are all the keys that there are now, perhaps none */
    CLI_WATCH_CHANGES,  /* the items are puts and deletes, oldest first */
    CLI_WATCH_FAILED,   /* `diag` says why. Call again: it retries after a random, growing pause */
} cli_watch_news;

/* Sends nothing yet. */
cli_etcd_watch *cli_etcd_watch_open(cli_etcd *etcd, const cli_watch_options *options);

/* Waits for news until `deadline`, on the clock of kt_now(). While it restarts or checks the watch,
 * it can overrun that by the connection's timeout. Clear `result` either way. */
cli_watch_news cli_etcd_watch_next(cli_etcd_watch *watch, kt_time deadline, cli_etcd_result *result,
                                   ketama_diag *diag);

/* Before its connection. NULL is harmless. */
void cli_etcd_watch_close(cli_etcd_watch *watch);

#endif
