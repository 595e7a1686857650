/* Tries the frozen answers, from the folder that is its argument. run-aarch64 builds this. */
#include "frozen.h"

#include "hash/kernel.h"

#include <stdio.h>
#include <stdlib.h>

/* There is no OpenSSL to link here, and nothing asks for this kernel. */
const kt_kernel kt_kernel_openssl = {.name = "openssl"};

int main(int argc, char **argv)
{
    bool held = argc == 2 && frozen_answers_hold(argv[1]);
    printf("aarch64: %s\n", held ? "every algorithm gives its frozen answers" : "FAILED");
    return held ? EXIT_SUCCESS : EXIT_FAILURE;
}
