/* Recorded answers of a real client, in the form that tests/vectors/README.md describes. */
#ifndef TEST_PLACEMENT_CASES_H
#define TEST_PLACEMENT_CASES_H

#include <stddef.h>

enum { VECTOR_KEYS = 300 };

/* Demands every answer in a folder, whose cases have `keys` keys each. Returns how many cases. */
size_t check_cases(const char *folder, size_t keys);

#endif
