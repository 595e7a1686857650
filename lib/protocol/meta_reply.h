/* Reads replies in the meta protocol. It knows no socket: give it bytes in pieces of any size. */
#ifndef KT_PROTOCOL_META_REPLY_H
#define KT_PROTOCOL_META_REPLY_H

#include "base/buffer.h"
#include "protocol/batch.h"

enum { KT_META_LINE_LIMIT = 1024 };

/* Starts zeroed but for the first two fields, and lasts as long as its connection. */
typedef struct kt_meta_reader {
    size_t value_limit;
    /* A value over the limit is read and dropped. Otherwise that is done only for the sake of a
     * request behind it, since a new connection costs less. */
    bool keeps_connection;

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

/* How many more bytes of a value the caller may itself put at `filled`, and add to that. */
static inline size_t kt_meta_value_room(const kt_meta_reader *reader)
{
    bool has_room =
        reader->in_value && reader->reply.value != NULL && reader->filled < reader->reply.length;
    return has_room ? reader->reply.length - reader->filled : 0;
}

void kt_meta_reader_clear(kt_meta_reader *reader);

#endif
