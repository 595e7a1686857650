#include "fleet.h"
#include "frozen.h"

#include "hash/kernel.h"
#include "placement/draw.h"

#include <math.h>
#include <stdlib.h>

/* Each test has a process of its own, so the kernel is still to be chosen. */
TEST_EACH(every_kernel_gives_the_frozen_answers, kt_kernel_count)
{
    if (kt_kernel_usable(kt_kernels[row])) {
        setenv("KETAMA_KERNEL", kt_kernels[row]->name, 1);
        ck_assert_ptr_eq(kt_kernel_in_use(), kt_kernels[row]);
    }
    ck_assert(frozen_answers_hold(test_format("%s/tests/algorithms/vectors", test_source_dir)));
}

TEST(the_logarithm_is_good_to_four_parts_in_a_million)
{
    for (uint32_t odd = 1; odd < 1 << 24; odd += 2) {
        double exact = -log(odd / 0x1p24);
        require(fabs(kt_draw_exponential(odd << 8) / exact - 1) < 4e-6, "at %u", odd);
    }
}
