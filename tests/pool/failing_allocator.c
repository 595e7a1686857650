#include "pool/failing_allocator.h"

#include <errno.h>
#include <stdlib.h>

enum { HELD_LIMIT = 4096 };

void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *real_aligned_alloc(size_t alignment, size_t size) __asm__("__real_aligned_alloc");
char *real_strdup(const char *text) __asm__("__real_strdup");
void real_free(void *block) __asm__("__real_free");

void *failing_malloc(size_t size) __asm__("__wrap_malloc");
void *failing_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *failing_realloc(void *block, size_t size) __asm__("__wrap_realloc");
void *failing_aligned_alloc(size_t alignment, size_t size) __asm__("__wrap_aligned_alloc");
char *failing_strdup(const char *text) __asm__("__wrap_strdup");
void tracking_free(void *block) __asm__("__wrap_free");

static _Thread_local bool armed;
static size_t successes_left;
static test_allocations tally;
static uintptr_t held[HELD_LIMIT];

static bool must_fail(void)
{
    if (!armed || tally.failed || successes_left-- > 0)
        return false;
    tally.failed = true;
    errno = ENOMEM;
    return true;
}

static void *track(void *block)
{
    if (armed && block != NULL) {
        if (tally.held == HELD_LIMIT)
            abort();
        held[tally.held++] = (uintptr_t)block;
    }
    return block;
}

static void forget(uintptr_t block)
{
    for (size_t i = 0; armed && i < tally.held; i++) {
        if (held[i] == block)
            held[i] = held[--tally.held];
    }
}

void *failing_malloc(size_t size)
{
    return must_fail() ? NULL : track(real_malloc(size));
}

void *failing_calloc(size_t count, size_t size)
{
    return must_fail() ? NULL : track(real_calloc(count, size));
}

void *failing_realloc(void *block, size_t size)
{
    if (must_fail())
        return NULL;
    forget((uintptr_t)block);
    return track(real_realloc(block, size));
}

void *failing_aligned_alloc(size_t alignment, size_t size)
{
    return must_fail() ? NULL : track(real_aligned_alloc(alignment, size));
}

char *failing_strdup(const char *text)
{
    return must_fail() ? NULL : track(real_strdup(text));
}

void tracking_free(void *block)
{
    forget((uintptr_t)block);
    real_free(block);
}

void test_arm_allocator(size_t successes)
{
    tally = (test_allocations){0};
    successes_left = successes;
    armed = true;
}

test_allocations test_disarm_allocator(void)
{
    armed = false;
    return tally;
}

size_t test_fail_each_allocation(ketama_status (*attempt)(void *context), void *context)
{
    for (size_t successes = 0;; successes++) {
        test_arm_allocator(successes);
        ketama_status status = attempt(context);
        test_allocations seen = test_disarm_allocator();
        require(status == (seen.failed ? KETAMA_NO_MEMORY : KETAMA_OK),
                "with allocation %zu failing, the result is: %s", successes,
                ketama_strerror(status));
        require(seen.held == 0, "with allocation %zu failing, %zu blocks leak", successes,
                seen.held);
        if (!seen.failed)
            return successes;
    }
}
