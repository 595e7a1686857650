/* One request to the cluster, whichever member answers it. */
#ifndef CLI_ETCD_REQUEST_H
#define CLI_ETCD_REQUEST_H

#include "etcd/connection.h"
#include "etcd/etcd.h"

#include <jansson.h>

/* Takes over `request`. The caller releases *reply, which is NULL on failure. */
ketama_status cli_etcd_request(cli_etcd *etcd, const char *path, json_t *request, json_t **reply,
                               ketama_diag *diag);

/* Starts a request of the endpoint in use on `post`, and leaves the waiting to the caller. */
cli_post_reply *cli_etcd_send(const cli_etcd *etcd, cli_post *post, const char *path,
                              const json_t *request);

static inline const char *cli_etcd_url(const cli_etcd *etcd)
{
    return etcd->shared->options.endpoints[etcd->endpoint].url;
}

/* How long a member may say nothing. The rest of the timeout is for the others. */
static inline kt_time cli_etcd_patience(const cli_etcd *etcd)
{
    return etcd->timeout / 4;
}

/* Goes on to the next endpoint. */
void cli_etcd_fail_over(cli_etcd *etcd);

#endif
