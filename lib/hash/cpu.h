/* Which vector instructions may run. Code for one set is compiled where its KT_HAVE_ macro is 1,
 * and each of its functions carries the KT_TARGET_ attribute, so no file needs flags of its own. */
#ifndef KT_HASH_CPU_H
#define KT_HASH_CPU_H

#include "base/common.h"

#ifdef __x86_64__
#define KT_HAVE_X86 1
#define KT_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define KT_TARGET_AVX512 __attribute__((target("avx2,bmi,bmi2,avx512f,avx512bw")))
#else
#define KT_HAVE_X86 0
#endif

#if defined __aarch64__ && defined __ARM_NEON && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define KT_HAVE_NEON 1
#else
#define KT_HAVE_NEON 0
#endif

/* Narrowest first. */
typedef enum kt_isa { KT_ISA_PORTABLE, KT_ISA_NEON, KT_ISA_AVX2, KT_ISA_AVX512 } kt_isa;

/* True if the CPU and the operating system can run it. */
static inline bool kt_cpu_has(kt_isa isa)
{
#if KT_HAVE_X86
    __builtin_cpu_init();
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("bmi2");
    if (isa == KT_ISA_AVX2)
        return avx2;
    if (isa == KT_ISA_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
#endif
    return isa == KT_ISA_PORTABLE || (KT_HAVE_NEON && isa == KT_ISA_NEON);
}

/* The same, unless KETAMA_KERNEL names a narrower kernel. Ask when building, not for each key. */
bool kt_cpu_may_use(kt_isa isa);

/* The widest of three builds of one function that may run. Only x86 needs the last two to exist. */
#if KT_HAVE_X86
#define KT_WIDEST(portable, avx2, avx512) \
    (kt_cpu_may_use(KT_ISA_AVX512) ? (avx512) : kt_cpu_may_use(KT_ISA_AVX2) ? (avx2) : (portable))
#else
#define KT_WIDEST(portable, avx2, avx512) (portable)
#endif

#endif
