/* The servers that were probably meant by an operand that is none of them. */
#ifndef CLI_EDIT_NEAREST_H
#define CLI_EDIT_NEAREST_H

#include "base/buffer.h"
#include "pool/pool.h"

/* Appends "; did you mean ...?", or other advice if no server is near. */
void cli_suggest_server(kt_buffer *advice, const ketama_pool *pool, kt_span typed);

#endif
