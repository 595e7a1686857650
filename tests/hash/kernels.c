#include "reference.h"
#include "support/test.h"

static void try_every_kernel(const char *(*trial)(const kt_kernel *, const trial_answers *))
{
    const trial_answers *answers = reference_answers();
    ck_assert(kt_kernel_usable(&kt_kernel_portable) && kt_kernel_usable(&kt_kernel_openssl));
    for (size_t i = 0; i < kt_kernel_count; i++) {
        const char *complaint =
            kt_kernel_usable(kt_kernels[i]) ? trial(kt_kernels[i], answers) : NULL;
        require(complaint == NULL, "%s", complaint);
    }
}

TEST(a_key_of_any_length_hashes_as_openssl_does_without_a_stray_read)
{
    try_every_kernel(trial_single_keys);
}

TEST(a_batch_of_one_length_hashes_as_openssl_does_without_a_stray_read)
{
    try_every_kernel(trial_even_batches);
}

TEST(a_batch_of_any_size_and_mix_hashes_as_openssl_does_without_a_stray_read)
{
    try_every_kernel(trial_mixed_batches);
}

TEST(a_huge_key_among_small_ones_hashes_as_openssl_does)
{
    enum { COUNT = 5, LARGEST = 1 << 20 };
    const char *text = memset(test_keep(malloc(LARGEST)), 'k', LARGEST);
    const char *keys[COUNT] = {text, text, text, text, text};
    const size_t lengths[COUNT] = {9, LARGEST, 0, 65536 + 9, 70};
    uint32_t wanted[COUNT * KT_MD5_WORDS];
    for (size_t i = 0; i < COUNT; i++)
        reference_md5((kt_span){text, lengths[i]}, wanted + i * KT_MD5_WORDS);
    for (size_t i = 0; i < kt_kernel_count; i++) {
        if (!kt_kernel_usable(kt_kernels[i]))
            continue;
        uint32_t digests[COUNT * KT_MD5_WORDS] = {0};
        kt_kernels[i]->many(keys, lengths, COUNT, KT_MD5_WORDS, digests);
        ck_assert_mem_eq(digests, wanted, sizeof wanted);
    }
}
