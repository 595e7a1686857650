/* A connection of its own to one server, for a command whose reply is a stream of lines. */
#ifndef CLI_LIVE_FEED_H
#define CLI_LIVE_FEED_H

#include "live/inventory.h"
#include "transport/stream.h"

/* Connects and sends the request. False if that fails or times out; close the stream either way. */
bool cli_feed_open(kt_stream *stream, const kt_target *target, const char *request);

/* Waits until the stream can go on. False if it has failed, or `limit` passes. */
bool cli_feed_await(kt_stream *stream, kt_time limit);

/* Undoes the percent-encoding of a key in such a line, into `room`. */
bool cli_feed_decode(kt_span text, char room[KT_KEY_LIMIT], kt_span *name);

#endif
