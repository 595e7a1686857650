/* What a call to etcd, or a watch, brings back. */
#ifndef CLI_ETCD_RESULT_H
#define CLI_ETCD_RESULT_H

#include "base/span.h"

/* etcd counts its writes from 1, so 0 stands for none. */
typedef int64_t cli_revision;

/* 0 for none. */
typedef int64_t cli_lease;

typedef struct cli_etcd_item {
    char *key;
    kt_span value;         /* a NUL follows it */
    cli_revision revision; /* of its last change */
    cli_lease lease;
    bool deleted; /* only from a watch */
} cli_etcd_item;

/* A call overwrites it. Clear it either way. */
typedef struct cli_etcd_result {
    cli_etcd_item *items; /* what each read found, sorted by key */
    size_t count;
    cli_revision revision; /* the cluster's; after a write, that write's */
    uint64_t deleted;      /* how many keys */
    bool succeeded;        /* all of a transaction's compares held */
} cli_etcd_result;

void cli_etcd_result_clear(cli_etcd_result *result);

/* NULL if it is not among the items. */
const cli_etcd_item *cli_etcd_find(const cli_etcd_result *result, const char *key);

#endif
