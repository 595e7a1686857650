/* Reads replies in the meta protocol. It knows no socket: give it bytes in pieces of any size. */
#ifndef KT_TRANSPORT_META_REPLY_H
#define KT_TRANSPORT_META_REPLY_H

#include "base/buffer.h"
#include "transport/transport.h"

enum { KT_META_LINE_LIMIT = 1024 };

/* Starts zeroed, and lasts as long as its connection. */
typedef struct kt_meta_reader {
    unsigned serial; /* of the next reply */
    kt_reply reply;  /* under way */
    bool saw_meta;   /* the server has answered a meta command */
    bool in_value;
    bool awaits_end;      /* it is the hit of a `gets` line's last key */
    size_t filled;        /* bytes read of the value and its line end */
    kt_buffer statistics; /* under way */
} kt_meta_reader;

/* Answers the batch's requests from `bytes`, or fails the batch. Returns how many bytes it took;
 * give the rest again, with what follows them. */
size_t kt_meta_read(kt_meta_reader *reader, kt_batch *batch, kt_span bytes);

void kt_meta_reader_clear(kt_meta_reader *reader);

#endif
