/* The check that keeps a key from becoming a second command. */
#include "protocol/request.h"
#include "support/test.h"

#include <stdlib.h>

/* Around each multiple of the 16 bytes that are checked at once. */
static const size_t lengths[] = {1, 2, 15, 16, 17, 31, 32, 33, 48, KT_KEY_LIMIT};

TEST_EACH(every_byte_is_judged_alike_wherever_it_stands, KT_COUNT(lengths))
{
    size_t length = lengths[row];
    char *key = test_keep(malloc(length)); /* exactly, so that ASan sees a read past it */
    memset(key, 'k', length);
    size_t refused = 0;
    for (size_t at = 0; at < length; key[at++] = 'k') {
        for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
            key[at] = (char)byte;
            bool faulty = kt_key_fault((kt_span){key, length}) != NULL;
            require(faulty == (byte <= 32 || byte == 127), "byte %u at %zu", byte, at);
            refused += faulty;
        }
    }
    ck_assert_uint_eq(refused, 34 * length);
}
