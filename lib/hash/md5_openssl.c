/* OpenSSL's MD5, for those who must use it. Unlike the other kernels, it allocates for each key. */
#include "base/lock.h"
#include "base/stdio_hold.h"
#include "hash/kernel.h"
#include "hash/md5_block.h"

#include <openssl/evp.h>
#include <pthread.h>

static OSSL_LIB_CTX *library;
static EVP_MD *md5;

/* A library context of our own has the default provider, whatever FIPS settings the process has.
 * Here MD5 spreads keys and protects nothing. */
static void fetch(void)
{
    library = OSSL_LIB_CTX_new();
    if (library != NULL)
        md5 = EVP_MD_fetch(library, "MD5", "-fips");
    if (md5 != NULL) /* the first digest opens OpenSSL's own settings */
        EVP_Digest("", 0, (unsigned char[EVP_MAX_MD_SIZE]){0}, NULL, md5, NULL);
}

static bool prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    kt_hold_stdio();
    kt_hold_forks();
    pthread_once(&once, fetch);
    kt_allow_forks();
    kt_release_stdio();
    return md5 != NULL;
}

static void hash_many(const char *const *keys, const size_t *lengths, size_t count, size_t words,
                      uint32_t *digests)
{
    for (size_t i = 0; i < count; i++, digests += words) {
        unsigned char digest[EVP_MAX_MD_SIZE];
        if (EVP_Digest(keys[i], lengths[i], digest, NULL, md5, NULL) == 1) {
            for (size_t w = 0; w < words; w++)
                digests[w] = kt_little_endian_word(digest + w * sizeof *digests);
        } else { /* out of memory, but a lookup cannot fail */
            kt_kernel_portable.many(keys + i, lengths + i, 1, words, digests);
        }
    }
}

static uint32_t hash_one(const char *key, size_t length)
{
    uint32_t first = 0;
    hash_many(&key, &length, 1, 1, &first);
    return first;
}

const kt_kernel kt_kernel_openssl = {"openssl", KT_ISA_PORTABLE, prepare, hash_one, hash_many};
