/* Holds the proxy's replies against the reference's. They must agree byte for byte, except that cas
 * values pair off one to one, and that seconds may be a little apart. */
#ifndef TEST_PROXY_MATCH_H
#define TEST_PROXY_MATCH_H

#include "script.h"

/* Takes the reply to step `index` off the front of `replies`, and keeps the cas values in it for
 * later commands. `slack` is in seconds. Returns what is wrong, or NULL. */
typedef const char *reply_matcher(command_script *script, size_t index, kt_span *replies,
                                  unsigned slack);
reply_matcher match_lines, match_packets;

#endif
