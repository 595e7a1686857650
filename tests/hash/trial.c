#include "trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LARGEST_BATCH = 511, EVERY_SIZE_UP_TO = 130, EVEN_BATCH = 21 };

typedef struct fenced_area {
    char *start;
    char *end;
} fenced_area;

static fenced_area map_fenced_area(void)
{
    size_t size = 2 * (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 3 * size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED || mprotect(pages + size, size, PROT_READ | PROT_WRITE) != 0)
        abort();
    return (fenced_area){pages + size, pages + 2 * size};
}

kt_span trial_key(size_t number)
{
    static fenced_area noise;
    if (noise.start == NULL) {
        noise = map_fenced_area();
        uint64_t seed = 1;
        for (size_t i = 0; i < TRIAL_LONGEST; i++) {
            noise.start[i] = (char)kt_random(&seed);
            *(noise.end - 1 - i) = (char)kt_random(&seed);
        }
    }
    size_t length = number / 2;
    if (number == 0)
        return (kt_span){NULL, 0};
    return (kt_span){number % 2 == 0 ? noise.start : noise.end - length, length};
}

static const char *blame(const kt_kernel *kernel, size_t number, size_t batch)
{
    static char complaint[100];
    snprintf(complaint, sizeof complaint, "%s is wrong for a key of %zu bytes among %zu",
             kernel->name, trial_key(number).length, batch);
    return complaint;
}

/* The three arrays end at unreadable pages too. */
static const char *try_batch(const kt_kernel *kernel, const trial_answers *answers,
                             const size_t *numbers, size_t count)
{
    static fenced_area pages[3];
    for (size_t i = 0; i < KT_COUNT(pages); i++) {
        if (pages[i].start == NULL)
            pages[i] = map_fenced_area();
    }
    const char **keys = (const char **)(void *)pages[0].end - count;
    size_t *lengths = (size_t *)(void *)pages[1].end - count;
    for (size_t i = 0; i < count; i++) {
        keys[i] = trial_key(numbers[i]).start;
        lengths[i] = trial_key(numbers[i]).length;
    }
    for (size_t words = 1; words <= KT_MD5_WORDS; words *= KT_MD5_WORDS) {
        uint32_t *digests = (uint32_t *)(void *)pages[2].end - count * words;
        memset(digests, 0, count * words * sizeof *digests);
        kernel->many(keys, lengths, count, words, digests);
        for (size_t i = 0; i < count; i++, digests += words) {
            if (memcmp(digests, answers->digests[numbers[i]], words * sizeof *digests) != 0)
                return blame(kernel, numbers[i], count);
        }
    }
    return NULL;
}

const char *trial_single_keys(const kt_kernel *kernel, const trial_answers *answers)
{
    const char *complaint = NULL;
    for (size_t number = 0; number < TRIAL_KEYS && complaint == NULL; number++) {
        kt_span key = trial_key(number);
        complaint = kernel->one(key.start, key.length) == answers->digests[number][0]
                        ? try_batch(kernel, answers, &number, 1)
                        : blame(kernel, number, 1);
    }
    return complaint;
}

const char *trial_even_batches(const kt_kernel *kernel, const trial_answers *answers)
{
    const char *complaint = NULL;
    for (size_t length = 0; length <= TRIAL_LONGEST && complaint == NULL; length++) {
        size_t numbers[EVEN_BATCH];
        for (size_t i = 0; i < EVEN_BATCH; i++)
            numbers[i] = 2 * length + i % 2;
        complaint = try_batch(kernel, answers, numbers, EVEN_BATCH);
    }
    return complaint;
}

const char *trial_mixed_batches(const kt_kernel *kernel, const trial_answers *answers)
{
    static const size_t longest[] = {3, 55, 64, 250, TRIAL_LONGEST};
    uint64_t seed = 2;
    const char *complaint = NULL;
    for (size_t count = 0; count <= LARGEST_BATCH; count += count < EVERY_SIZE_UP_TO ? 1 : 127) {
        for (size_t mix = 0; mix < KT_COUNT(longest) && complaint == NULL; mix++) {
            size_t numbers[LARGEST_BATCH];
            for (size_t i = 0; i < count; i++)
                numbers[i] = kt_random(&seed) % (2 * (longest[mix] + 1));
            complaint = try_batch(kernel, answers, numbers, count);
        }
    }
    return complaint;
}
