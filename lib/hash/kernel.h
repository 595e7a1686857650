/* The implementations of MD5. All give the same answers, and none reads outside a key. */
#ifndef KT_HASH_KERNEL_H
#define KT_HASH_KERNEL_H

#include "hash/cpu.h"
#include "hash/md5_sizes.h"

typedef struct kt_kernel {
    const char *name;
    kt_isa isa;
    /* NULL, or gets ready and says whether that worked. */
    bool (*prepare)(void);
    /* The first word of the digest. */
    uint32_t (*one)(const char *key, size_t length);
    /* Writes the first `words` words of each digest, key after key. */
    void (*many)(const char *const *keys, const size_t *lengths, size_t count, size_t words,
                 uint32_t *digests);
} kt_kernel;

extern const kt_kernel kt_kernel_avx512;
extern const kt_kernel kt_kernel_avx2;
extern const kt_kernel kt_kernel_neon;
extern const kt_kernel kt_kernel_portable;
extern const kt_kernel kt_kernel_openssl;

/* Those in this build, fastest first. */
extern const kt_kernel *const kt_kernels[];
extern const size_t kt_kernel_count;

/* Ask before calling a kernel. */
static inline bool kt_kernel_usable(const kt_kernel *kernel)
{
    return kt_cpu_has(kernel->isa) && (kernel->prepare == NULL || kernel->prepare());
}

/* The one that KETAMA_KERNEL named when this was first called, or else the fastest usable one. */
const kt_kernel *kt_kernel_in_use(void);

#endif
