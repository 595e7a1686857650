/* Feeds the proxy's parser of the binary protocol. */
#include "fuzz/requests.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_requests(kt_span_of("\x80"), data, size);
    return 0;
}
