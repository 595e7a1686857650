/* Every answer that the real clients gave. */
#include "hash/kernel.h"
#include "placement/cases.h"
#include "placement/dialect.h"
#include "support/test.h"

#include <stdlib.h>

TEST_EACH(keys_go_where_the_real_client_sent_them, kt_dialect_count)
{
    const char *folder = test_format("%s/tests/vectors/%s", test_source_dir, kt_dialects[row].name);
    ck_assert_uint_ge(check_cases(folder, VECTOR_KEYS), 10);
}

/* Each test has a process of its own, so the kernel is still to be chosen. */
TEST_EACH(every_kernel_gives_the_answers_of_pymemcache, kt_kernel_count)
{
    if (kt_kernel_usable(kt_kernels[row]))
        setenv("KETAMA_KERNEL", kt_kernels[row]->name, 1);
    check_cases(test_format("%s/tests/vectors/pymemcache", test_source_dir), VECTOR_KEYS);
}
