/* Replies in the meta protocol. */
#ifndef WIRE_META_REPLY_H
#define WIRE_META_REPLY_H

#include "wire/request.h"

wire_reply_writer wire_write_meta;

#endif
