/* What etcd answered: a message, or a refusal with its status and what to do about it. */
#ifndef CLI_ETCD_REPLY_H
#define CLI_ETCD_REPLY_H

#include "base/span.h"

#include <jansson.h>

/* Reads one whole reply, or one line of a stream, from the member at `url`. The caller releases
 * *reply, which is NULL on failure. */
ketama_status cli_etcd_parse(const char *url, kt_span text, long http_status, json_t **reply,
                             ketama_diag *diag);

#endif
