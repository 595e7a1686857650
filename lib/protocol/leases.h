/* Other clients of the same servers may use memcached's leases.
 *
 * A lease (`mg N`) is an empty item, and a classic `gets` shows it as a hit. So we ask again about
 * an empty value. An invalidated item (`md I`) has one token, for the reader that is to renew it,
 * and any `mg` takes that. So we put it back, and read the cas value that this gives the item. */
#ifndef KT_PROTOCOL_LEASES_H
#define KT_PROTOCOL_LEASES_H

#include "protocol/request.h"

/* The command to send next, for a request whose reply has a loose end. */
kt_command kt_follow_up(const kt_request *request);

/* Takes over the reply to that command. The request's own may have a new loose end. */
void kt_take_follow_up(kt_request *request, kt_reply answer);

#endif
