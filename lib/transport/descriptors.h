/* How many descriptors the process has left. The program needs some for itself, however many
 * servers it calls. */
#ifndef KT_TRANSPORT_DESCRIPTORS_H
#define KT_TRANSPORT_DESCRIPTORS_H

#include "base/common.h"

#include <errno.h>

typedef enum kt_supply {
    KT_AMPLE,
    KT_SCARCE,   /* three quarters are in use: close a new connection after its use */
    KT_EXHAUSTED /* seven eighths: first wait for another to close */
} kt_supply;

/* `promised` more are about to be opened. The caller has `in_use` that it will give up again, and
 * may always have a few, since one may be to a frozen server. */
kt_supply kt_descriptor_supply(size_t promised, size_t in_use);

/* For a socket that was opened some time after the supply was judged. */
bool kt_may_keep_socket(int socket);

/* The transports count their connections, so that a few are kept in a program that itself uses
 * nearly all. */
void kt_count_connections(int change);

/* -1, with errno, if there is none. Needs kt_hold_stdio(). */
int kt_lowest_free_descriptor(void);

/* Tells a socket from whatever has its number after the program has closed it, as one that becomes
 * a daemon does. 0 for anything but a socket. */
uint64_t kt_socket_id(int descriptor);

/* Has each kept connection make sure of its socket before its next use. */
void kt_recheck_sockets(void);

/* How often that has been asked for. */
unsigned kt_socket_rechecks(void);

/* True if a connection failed for want of something in this process, which is no fault of the
 * server. */
static inline bool kt_is_own_shortage(int error)
{
    return error == EMFILE || error == ENFILE || error == ENOBUFS || error == ENOMEM;
}

#endif
