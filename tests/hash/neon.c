/* Tries the NEON kernel against the answers on standard input. run-aarch64 builds this. */
#include "trial.h"

#include <stdio.h>
#include <stdlib.h>

static const char *try_neon(void)
{
    static trial_answers answers;
    if (fread(&answers, sizeof answers, 1, stdin) != 1)
        return "the answers are cut short";
    if (!kt_kernel_usable(&kt_kernel_neon))
        return "the kernel says that it cannot run";
    const char *complaint = trial_single_keys(&kt_kernel_neon, &answers);
    if (complaint == NULL)
        complaint = trial_even_batches(&kt_kernel_neon, &answers);
    return complaint != NULL ? complaint : trial_mixed_batches(&kt_kernel_neon, &answers);
}

int main(void)
{
    const char *complaint = try_neon();
    printf("NEON: %s\n", complaint != NULL ? complaint : "every digest matches OpenSSL's");
    return complaint != NULL ? EXIT_FAILURE : EXIT_SUCCESS;
}
