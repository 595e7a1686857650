/* Replies in the text protocol. */
#ifndef WIRE_TEXT_REPLY_H
#define WIRE_TEXT_REPLY_H

#include "wire/request.h"

wire_reply_writer wire_write_text;

#endif
