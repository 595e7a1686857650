/* The options that say how to reach etcd. */
#ifndef CLI_ETCD_OPTIONS_H
#define CLI_ETCD_OPTIONS_H

#include "base/buffer.h"
#include "cli/command.h"

#define CLI_ETCD_PASSWORD_VARIABLE "KETAMA_ETCD_PASSWORD"

/* Eight rows, for every command that talks to etcd. */
/* clang-format off */
#define CLI_ETCD_OPTIONS                                                                           \
    {"etcd", "URL...", "a member of the etcd cluster; repeat it, or give a comma list"},           \
    {"pool", "NAME", "the pool's name in etcd"},                                                   \
    {"etcd-ca", "FILE", "the authority that signed etcd's certificates (default: the system's)"},  \
    {"etcd-cert", "FILE", "a client certificate for etcd"},                                        \
    {"etcd-key", "FILE", "its private key"},                                                       \
    {"etcd-user", "NAME", "log in to etcd as this user"},                                          \
    {"etcd-password-file", "FILE", "that user's password (default: $" CLI_ETCD_PASSWORD_VARIABLE ")"}, \
    {"etcd-timeout", "DURATION", "how long to try each request to etcd (default: 10s)"}
/* clang-format on */

/* True if any of those options was given. */
bool cli_etcd_is_wanted(const cli_call *call);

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
    const char *password_file;
    kt_buffer password; /* as it was at the start */
    kt_time timeout;
} cli_etcd_options;

/* Reports a failure. Clear `options` either way. */
bool cli_etcd_options_read(cli_etcd_options *options, const cli_call *call);
void cli_etcd_options_clear(cli_etcd_options *options);

/* What the password file has now, so that an agent outlives a change. If that is of no use, as with
 * a pipe, it is the one from the start. Clear it. */
kt_buffer cli_etcd_password(const cli_etcd_options *options);

#endif
