/* Keeps descriptors 0 to 2 from becoming ours.
 *
 * A new descriptor takes the lowest free number. Where a program has closed its standard output,
 * that would be 1, and what the program prints would go into our file or socket. */
#ifndef KT_BASE_STDIO_HOLD_H
#define KT_BASE_STDIO_HOLD_H

#include "base/common.h"

/* Between these, whichever of 0 to 2 were closed have a plug, on which reads and writes fail. Put
 * them around all that may open a descriptor, in another library too.
 *
 * Holds may nest, and overlap between threads; the last release closes the plugs. Both calls keep
 * errno. They take a lock, so they go outside kt_lock() and kt_hold_forks(). */
KT_SHARED void kt_hold_stdio(void);
KT_SHARED void kt_release_stdio(void);

#endif
