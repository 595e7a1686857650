/* MD5 (RFC 1321), as ketama rings use it: the digest is four little-endian words. */
#ifndef KT_HASH_MD5_H
#define KT_HASH_MD5_H

#include "hash/md5_sizes.h"

void kt_md5(const char *bytes, size_t length, uint32_t digest[KT_MD5_WORDS]);
uint32_t kt_md5_first_word(const char *bytes, size_t length);

/* Batches, of any lengths: four words for each key, or one. */
void kt_md5_many(const char *const *keys, const size_t *lengths, size_t count, uint32_t *digests);
void kt_md5_first_words(const char *const *keys, const size_t *lengths, size_t count,
                        uint32_t *words);

/* Fails if KETAMA_KERNEL names a kernel that cannot run here. The functions above still work. */
ketama_status kt_md5_check_kernel(ketama_diag *diag);

#endif
