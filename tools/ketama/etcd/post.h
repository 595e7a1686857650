/* HTTP POSTs to etcd, one after another, on a socket that stays open between them. A reply can be
 * read as it comes. This is all that knows of libcurl. */
#ifndef CLI_ETCD_POST_H
#define CLI_ETCD_POST_H

#include "etcd/options.h"

typedef struct cli_post cli_post;

typedef struct cli_post_request {
    const cli_endpoint *endpoint;
    const char *path;
    const char *token; /* NULL for none */
    const char *body;  /* copied */
    kt_time connect_timeout;
} cli_post_request;

typedef enum cli_post_state {
    CLI_POST_RUNNING,
    CLI_POST_DONE,
    CLI_POST_REFUSED, /* there is no such host, or nothing listens */
    CLI_POST_DENIED,  /* by TLS */
    CLI_POST_BROKEN,
} cli_post_state;

typedef struct cli_post_reply {
    cli_post_state state;
    long http_status;
    kt_buffer body;    /* so far; the caller may take from it */
    const char *fault; /* why it is neither running nor done */
} cli_post_reply;

/* Loads libcurl, before any thread starts. Reports why not and returns false. */
bool cli_post_prepare(void);

/* `options` must outlive it. */
cli_post *cli_post_open(const cli_etcd_options *options);
void cli_post_close(cli_post *post);

/* Abandons any request that still runs. The reply lasts until the next start. */
cli_post_reply *cli_post_start(cli_post *post, const cli_post_request *request);

/* Returns when the reply has grown or ended, at `deadline`, or when `stop` is readable. */
void cli_post_wait(cli_post *post, kt_time deadline, int stop);

/* Closes the socket of a request that still runs. */
void cli_post_abandon(cli_post *post);

#endif
