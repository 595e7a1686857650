/* What OpenSSL says, by a path that shares nothing with the kernels. */
#ifndef TEST_HASH_REFERENCE_H
#define TEST_HASH_REFERENCE_H

#include "trial.h"

#include <openssl/evp.h>
#include <stdlib.h>

static inline void reference_md5(kt_span key, uint32_t digest[KT_MD5_WORDS])
{
    unsigned char bytes[EVP_MAX_MD_SIZE];
    if (EVP_Q_digest(NULL, "MD5", "-fips", key.start, key.length, bytes, NULL) != 1)
        abort();
    for (size_t i = 0; i < KT_MD5_WORDS; i++) {
        const unsigned char *at = bytes + 4 * i;
        digest[i] = at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
    }
}

static inline const trial_answers *reference_answers(void)
{
    static trial_answers answers;
    for (size_t number = 0; number < TRIAL_KEYS; number++)
        reference_md5(trial_key(number), answers.digests[number]);
    return &answers;
}

#endif
