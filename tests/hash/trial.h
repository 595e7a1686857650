/* Trying a kernel on keys that lie against unreadable pages. It needs neither Check nor OpenSSL,
 * so it also runs cross-compiled. */
#ifndef TEST_HASH_TRIAL_H
#define TEST_HASH_TRIAL_H

#include "hash/kernel.h"

/* Every key is the first or the last bytes of one stretch of noise. */
enum { TRIAL_LONGEST = 700, TRIAL_KEYS = 2 * (TRIAL_LONGEST + 1) };

typedef struct trial_answers {
    uint32_t digests[TRIAL_KEYS][KT_MD5_WORDS];
} trial_answers;

kt_span trial_key(size_t number);

/* Each returns NULL, or what went wrong. */
const char *trial_single_keys(const kt_kernel *kernel, const trial_answers *answers);
const char *trial_even_batches(const kt_kernel *kernel, const trial_answers *answers);
const char *trial_mixed_batches(const kt_kernel *kernel, const trial_answers *answers);

#endif
