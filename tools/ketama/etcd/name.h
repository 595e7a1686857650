/* The names of pools and hosts, which become parts of keys. */
#ifndef CLI_ETCD_NAME_H
#define CLI_ETCD_NAME_H

#include <stdbool.h>

enum { CLI_ETCD_NAME_LIMIT = 253 };

#define CLI_ETCD_NAME_RULE \
    "up to 253 letters, digits and . _ - : @, starting with a letter or digit"

/* True for a name that a pool or a host may have. It has no slash, so it reaches no other key. */
bool cli_etcd_is_name(const char *name);

#endif
