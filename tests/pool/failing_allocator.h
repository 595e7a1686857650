/* Makes one allocation fail, and tracks the rest. It sees the calling thread's calls from the
 * program's own objects and static archives, not those inside shared libraries. While it is armed,
 * assert with require(): the ck_assert family and test_format() allocate. */
#ifndef TEST_POOL_FAILING_ALLOCATOR_H
#define TEST_POOL_FAILING_ALLOCATOR_H

#include "support/test.h"

/* Lets `successes` allocations through, and fails the next one alone. */
void test_arm_allocator(size_t successes);

typedef struct test_allocations {
    bool failed; /* the failure was reached */
    size_t held; /* blocks taken since the arming, and not freed */
} test_allocations;

test_allocations test_disarm_allocator(void);

/* Runs `attempt`, which frees all that it takes, with each of its allocations failing in turn and
 * then with none. It must give KETAMA_NO_MEMORY, and in the end KETAMA_OK, and never leak. Returns
 * how many allocations there are. */
size_t test_fail_each_allocation(ketama_status (*attempt)(void *context), void *context);

#endif
