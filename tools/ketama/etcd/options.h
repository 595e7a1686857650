/* The options that say how to reach etcd. */
#ifndef CLI_ETCD_OPTIONS_H
#define CLI_ETCD_OPTIONS_H

#include "base/buffer.h"
#include "cli/command.h"

#define CLI_ETCD_PASSWORD_VARIABLE "KETAMA_ETCD_PASSWORD"

/* Eight rows, for every command that talks to etcd. */
/* clang-format off */
#define CLI_ETCD_OPTIONS                                                                           \
    {"etcd", "URL...", "the http or https client URL of a member of etcd 3.4 or later; for more "  \
                       "members, repeat it or separate them with commas"},                         \
    {"pool", "NAME", "the pool's name in etcd: letters, digits and . _ - : @"},                    \
    {"etcd-ca", "FILE", "trust only this CA certificate for etcd (default: the system's CAs)"},    \
    {"etcd-cert", "FILE", "the client certificate to show to etcd"},                               \
    {"etcd-key", "FILE", "the private key of --etcd-cert, which must not be encrypted"},           \
    {"etcd-user", "NAME", "log in to etcd as this user"},                                          \
    {"etcd-password-file", "FILE", "read the password of --etcd-user from the first line of this " \
                                   "file, at each login (default: the password is in $"            \
                                   CLI_ETCD_PASSWORD_VARIABLE ")"},                                \
    {"etcd-timeout", "DURATION", "how long to keep trying each request to etcd; a member that "    \
                                 "does not answer gets a quarter of this (default: 10s)"}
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
