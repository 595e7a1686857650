/* What CLI_ETCD_OPTIONS say, checked. */
#ifndef CLI_ETCD_OPTIONS_H
#define CLI_ETCD_OPTIONS_H

#include "base/buffer.h"
#include "etcd/etcd.h"

typedef struct cli_endpoint {
    char *url; /* with no slash at its end */
    bool is_loopback;
} cli_endpoint;

/* A text is NULL if its option was not given. */
typedef struct cli_etcd_options {
    cli_endpoint *endpoints;
    size_t endpoint_count;
    const char *pool;
    const char *ca_file;
    const char *cert_file;
    const char *key_file;
    const char *user;
    kt_buffer password;
    kt_time timeout;
} cli_etcd_options;

/* Reports a failure. Clear `options` either way. */
bool cli_etcd_options_read(cli_etcd_options *options, const cli_call *call);
void cli_etcd_options_clear(cli_etcd_options *options);

#endif
