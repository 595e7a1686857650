/* What the three targets for the proxy's parsers share. */
#ifndef TEST_FUZZ_REQUESTS_H
#define TEST_FUZZ_REQUESTS_H

#include "base/span.h"

/* The input is a piece size, and then what a client sends after `start`. Aborts if it reads
 * differently in pieces, if a server would get more than one command for a request, or if a reply
 * is not whole. */
void fuzz_requests(kt_span start, const uint8_t *data, size_t size);

#endif
