/* Chooses a kernel, once, and sends every MD5 to it. */
#include "hash/md5.h"

#include "base/diag.h"
#include "hash/kernel.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const kt_kernel *const kt_kernels[] = {
#if KT_HAVE_X86
    &kt_kernel_avx512,   &kt_kernel_avx2,
#endif
#if KT_HAVE_NEON
    &kt_kernel_neon,
#endif
    &kt_kernel_portable, &kt_kernel_openssl,
};
const size_t kt_kernel_count = KT_COUNT(kt_kernels);

/* Empty if none is forced. */
static const char *forced_name(void)
{
    const char *name = getenv("KETAMA_KERNEL");
    return name != NULL ? name : "";
}

/* The first usable kernel that has this name, or any name if it is empty; NULL if there is none. */
static const kt_kernel *find_usable(const char *name)
{
    for (size_t i = 0; i < kt_kernel_count; i++) {
        const kt_kernel *kernel = kt_kernels[i];
        if ((name[0] == '\0' || strcmp(name, kernel->name) == 0) && kt_kernel_usable(kernel))
            return kernel;
    }
    return NULL;
}

static const kt_kernel *_Atomic chosen;
static atomic_bool choice_refused;

/* Threads that race here all reach the same answer, so there is no lock. */
__attribute__((cold)) static const kt_kernel *choose(void)
{
    const kt_kernel *kernel = find_usable(forced_name());
    choice_refused = kernel == NULL;
    if (kernel == NULL)
        kernel = &kt_kernel_portable;
    chosen = kernel;
    return kernel;
}

const kt_kernel *kt_kernel_in_use(void)
{
    const kt_kernel *kernel = atomic_load_explicit(&chosen, memory_order_acquire);
    return kernel != NULL ? kernel : choose();
}

bool kt_cpu_may_use(kt_isa isa)
{
    return kt_cpu_has(isa) && isa <= kt_kernel_in_use()->isa;
}

ketama_status kt_md5_check_kernel(ketama_diag *diag)
{
    kt_kernel_in_use();
    if (!choice_refused)
        return KETAMA_OK;
    char usable[64] = "";
    for (size_t i = 0; i < kt_kernel_count; i++) {
        size_t used = strlen(usable);
        if (kt_kernel_usable(kt_kernels[i]))
            snprintf(usable + used, sizeof usable - used, "%s%s", used > 0 ? ", " : "",
                     kt_kernels[i]->name);
    }
    return kt_fail(diag, KETAMA_BAD_CONFIG,
                   "KETAMA_KERNEL is \"%.40s\", which is not an MD5 kernel that this machine can "
                   "run; unset it, or choose from: %s",
                   forced_name(), usable);
}

void kt_md5(const char *bytes, size_t length, uint32_t digest[KT_MD5_WORDS])
{
    kt_md5_many(&bytes, &length, 1, digest);
}

uint32_t kt_md5_first_word(const char *bytes, size_t length)
{
    return kt_kernel_in_use()->one(bytes, length);
}

void kt_md5_many(const char *const *keys, const size_t *lengths, size_t count, uint32_t *digests)
{
    kt_kernel_in_use()->many(keys, lengths, count, KT_MD5_WORDS, digests);
}

void kt_md5_first_words(const char *const *keys, const size_t *lengths, size_t count,
                        uint32_t *words)
{
    kt_kernel_in_use()->many(keys, lengths, count, 1, words);
}
