/* The answers that never change, on any CPU. This needs no Check, so that run-aarch64 can build it.
 */
#ifndef TEST_ALGORITHMS_FROZEN_H
#define TEST_ALGORITHMS_FROZEN_H

#include <stdbool.h>

/* Tries the vectors in `folder`, their pools' fingerprints, and every value of the logarithm.
 * Prints each difference to standard error. */
bool frozen_answers_hold(const char *folder);

#endif
