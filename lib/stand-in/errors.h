/* Results in libmemcached's terms, and a routed handle's last error. */
#ifndef KT_STAND_IN_ERRORS_H
#define KT_STAND_IN_ERRORS_H

#include "stand-in/routed.h"

/* Starts a call, with no error so far. */
void kt_begin_query(kt_routed_handle *routed);

/* The same for a call that needs servers. NULL, with the last error set, if the file is bad. */
ketama_client *kt_begin_pool_query(kt_routed_handle *routed);

/* Makes `code` the last error, and returns it. */
memcached_return_t kt_refuse(kt_routed_handle *routed, memcached_return_t code, const char *reason);

/* What the real library returns for such a reply, in the protocol that the handle is set to. A
 * failure becomes the last error. */
memcached_return_t kt_conclude(kt_routed_handle *routed, const kt_command *command,
                               const kt_reply *reply);

#endif
