/* memcached's meta protocol. */
#ifndef WIRE_META_H
#define WIRE_META_H

#include "wire/lines.h"

/* False if the line is no meta command. */
bool wire_read_meta(const wire_words *words, wire_request *request);

#endif
