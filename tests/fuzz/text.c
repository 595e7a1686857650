/* Feeds the proxy's parser of the text protocol. The space keeps it from being taken for binary. */
#include "fuzz/requests.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_requests(kt_span_of(" "), data, size);
    return 0;
}
