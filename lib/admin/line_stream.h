/* A connection of its own to one server, for a command whose reply is a stream of lines. */
#ifndef KT_ADMIN_LINE_STREAM_H
#define KT_ADMIN_LINE_STREAM_H

#include "route/target.h"
#include "transport/stream.h"

/* How long to wait for a server that is given a long job, or hundreds of commands at once. */
static inline kt_time kt_admin_patience(const kt_target *target)
{
    return KT_MAX(target->settings->timeout, 2 * KT_SECOND);
}

/* Connects and sends the request. False if that fails or times out; close the stream either way. */
bool kt_line_stream_open(kt_stream *stream, const kt_target *target, const char *request);

/* Waits until the stream can go on. False if it has failed, or `limit` passes. */
bool kt_line_stream_await(kt_stream *stream, kt_time limit);

/* Undoes the percent-encoding of a key in such a line, into `room`. */
bool kt_decode_key(kt_span text, char room[KT_KEY_LIMIT], kt_span *name);

#endif
