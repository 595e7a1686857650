/* etcd's messages as its gateway spells them in JSON: bytes in base64, numbers of 64 bits as text,
 * and whatever is zero left out. */
#ifndef CLI_ETCD_MESSAGES_H
#define CLI_ETCD_MESSAGES_H

#include "etcd/result.h"

#include <jansson.h>

json_t *cli_etcd_bytes(kt_span bytes);
json_t *cli_etcd_number(int64_t number);

/* An object that names one key, or all with that prefix, as every request for keys begins. */
json_t *cli_etcd_keys(const char *key, bool is_prefix);

/* 0 if `object` is NULL or has no such member. */
int64_t cli_etcd_number_in(const json_t *object, const char *member);

/* The cluster's revision, from the header of any reply. */
cli_revision cli_etcd_revision_in(const json_t *reply);

/* Adds a key with its value to `result`. */
ketama_status cli_etcd_take_item(cli_etcd_result *result, const json_t *pair, bool deleted,
                                 ketama_diag *diag);

/* The same for all that the reply to a range has. */
ketama_status cli_etcd_take_range(cli_etcd_result *result, const json_t *reply, ketama_diag *diag);

#endif
