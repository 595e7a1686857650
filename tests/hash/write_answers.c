/* Writes OpenSSL's digests of the trial keys to standard output, for neon.c. */
#include "reference.h"

#include <stdio.h>

int main(void)
{
    bool written = fwrite(reference_answers(), sizeof(trial_answers), 1, stdout) == 1;
    return written && fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
