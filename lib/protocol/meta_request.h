/* Commands, spelled in memcached's meta protocol, or in the classic one where that serves better.
 */
#ifndef KT_PROTOCOL_META_REQUEST_H
#define KT_PROTOCOL_META_REQUEST_H

#include "base/buffer.h"
#include "protocol/request.h"

/* Each command carries the next of these many serial numbers, which its reply must echo: a reply
 * that is out of step is then an error, and never another key's value. */
enum { KT_META_SERIALS = 1000 };

/* True if it goes as a classic command, which has no serial. Conditional stores do, since unlike
 * `ms` they leave the old value alone if the server refuses the new one. Other changes do if the
 * command is `classic`. */
bool kt_is_classic(const kt_command *command);

/* The key must be valid. KT_CLASSIC_GET is for kt_meta_write_gets(). */
void kt_meta_write(kt_buffer *out, const kt_command *command, unsigned serial);

/* The same without a store's value and its line end, which the caller sends next. */
void kt_meta_write_line(kt_buffer *out, const kt_command *command, unsigned serial);

/* Writes `count` gets as one classic `gets`, which has no serial. memcached serves 20 commands of a
 * connection and then turns to others, so this is much faster than an `mg` for each. */
void kt_meta_write_gets(kt_buffer *out, const kt_request *first, unsigned count);

#endif
