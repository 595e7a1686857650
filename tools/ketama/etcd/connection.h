/* The inside of a connection, for the files of this folder. */
#ifndef CLI_ETCD_CONNECTION_H
#define CLI_ETCD_CONNECTION_H

#include "etcd/post.h"

#include <stdatomic.h>

/* What a connection has in common with its copies. */
typedef struct cli_etcd_shared {
    cli_etcd_options options;
    atomic_size_t references;
} cli_etcd_shared;

struct cli_etcd {
    cli_etcd_shared *shared;
    cli_post *post;
    size_t endpoint; /* the one in use */
    char *token;     /* NULL until etcd asks for a login */
    kt_time timeout;
    int stop;
    bool has_answered;
    uint64_t random;
};

#endif
