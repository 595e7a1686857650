/* Replies in the binary protocol. */
#ifndef WIRE_BINARY_REPLY_H
#define WIRE_BINARY_REPLY_H

#include "wire/request.h"

wire_reply_writer wire_write_binary;

#endif
