/* What a lookup promises its caller, whichever kernel is in use. */
#include "hash/md5.h"
#include "reference.h"
#include "support/pools.h"

#include <pthread.h>

enum { SMALL_STACK = 64 * 1024, THREADS = 4 };

/* The linker's --wrap sends the library's calls through these. */
static _Thread_local size_t forbidden_calls;

#define COUNTED(type, name, parameters, arguments)           \
    type real_##name parameters __asm__("__real_" #name);    \
    type counted_##name parameters __asm__("__wrap_" #name); \
    type counted_##name parameters                           \
    {                                                        \
        forbidden_calls++;                                   \
        return real_##name arguments;                        \
    }
COUNTED(void *, malloc, (size_t size), (size))
COUNTED(void *, calloc, (size_t count, size_t size), (count, size))
COUNTED(void *, realloc, (void *old, size_t size), (old, size))
COUNTED(int, pthread_mutex_lock, (pthread_mutex_t * mutex), (mutex))

typedef struct lookups {
    const ketama_pool *pool;
    const char *keys[TRIAL_KEYS];
    size_t lengths[TRIAL_KEYS];
    uint32_t singly[TRIAL_KEYS];
    uint32_t together[TRIAL_KEYS];
    size_t forbidden_calls;
} lookups;

static void *look_up(void *context)
{
    lookups *job = context;
    size_t before = forbidden_calls;
    for (size_t i = 0; i < TRIAL_KEYS; i++)
        job->singly[i] = ketama_pool_locate(job->pool, job->keys[i], job->lengths[i]);
    ketama_pool_locate_many(job->pool, job->keys, job->lengths, TRIAL_KEYS, job->together);
    job->forbidden_calls = forbidden_calls - before;
    return NULL;
}

/* A kernel that this CPU lacks gives way to the default. */
static void force_kernel(const kt_kernel *kernel)
{
    setenv("KETAMA_KERNEL", kt_kernel_usable(kernel) ? kernel->name : "", 1);
}

TEST_EACH(lookups_fit_a_small_stack_and_neither_allocate_nor_lock, 2 * kt_kernel_count)
{
    force_kernel(kt_kernels[row / 2]);
    size_t before = forbidden_calls;
    static lookups job;
    job.pool =
        test_pool(test_format("%s127.0.0.1 1\n127.0.0.2 2\n127.0.0.3 3\n",
                              row % 2 == 0 ? "" : "#: dialect = twemproxy\n#: hash-tag = {}\n"));
    ck_assert_uint_gt(forbidden_calls, before);
    for (size_t i = 0; i < TRIAL_KEYS; i++) {
        job.keys[i] = trial_key(i).start;
        job.lengths[i] = trial_key(i).length;
    }

    pthread_attr_t small;
    pthread_t thread;
    pthread_attr_init(&small);
    ck_assert_int_eq(
        pthread_attr_setstacksize(&small, KT_MAX(SMALL_STACK, (size_t)PTHREAD_STACK_MIN)), 0);
    ck_assert_int_eq(pthread_create(&thread, &small, look_up, &job), 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&small);
    ck_assert_uint_eq(job.forbidden_calls, 0);
    ck_assert_mem_eq(job.singly, job.together, sizeof job.singly);
}

static void *hash_abc(void *result)
{
    *(uint32_t *)result = kt_md5_first_word("abc", 3);
    return NULL;
}

THREADED_TEST_EACH(threads_may_race_to_the_first_hash, kt_kernel_count)
{
    setenv("KETAMA_KERNEL", kt_kernels[row]->name, 1);
    pthread_t threads[THREADS];
    uint32_t results[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, hash_abc, &results[i]), 0);
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        ck_assert_uint_eq(results[i], 0x98500190);
    }
}
