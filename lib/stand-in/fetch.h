/* Handing a multi-get's results to the program. */
#ifndef KT_STAND_IN_FETCH_H
#define KT_STAND_IN_FETCH_H

#include "stand-in/routed.h"

/* As memcached_fetch() without the key. `length` and `flags` may be NULL. */
char *kt_fetch_value(kt_routed_handle *routed, size_t *length, uint32_t *flags,
                     memcached_return_t *error);

#endif
