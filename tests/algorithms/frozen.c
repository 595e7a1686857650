#include "frozen.h"

#include "placement/draw.h"

#include <ketama/pool.h>

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>

enum { KEYS = 150, LISTED = 4, LINE_SIZE = 512 };

static const struct {
    const char *name;
    uint64_t fingerprint;
} cases[] = {
    {"jump-50", 0xad60ac09479db5c0},        {"jump-mixed", 0xe8a6771038fbfbd3},
    {"maglev-50", 0xfd12ce3dac910276},      {"maglev-mixed", 0x8208c864c34bc815},
    {"modulo-50", 0x3817f0b96ffee9d2},      {"modulo-mixed", 0xf63371f46ed18dd9},
    {"multi-probe-50", 0xe874590246a26257}, {"multi-probe-mixed", 0xed5fb98a86e6ac32},
    {"rendezvous-50", 0x5335f09260dd883f},  {"rendezvous-mixed", 0x0a4dbbfdd00c6afc},
};

static bool is_frozen(const char *name, const char *what, uint64_t value, uint64_t expected)
{
    if (value != expected)
        fprintf(stderr, "%s: the %s is 0x%016" PRIx64 ", not 0x%016" PRIx64 "\n", name, what, value,
                expected);
    return value == expected;
}

static bool line_holds(const ketama_pool *pool, const char *line)
{
    size_t length = strcspn(line, "\t");
    uint32_t list[LISTED] = {0};
    ketama_pool_preference(pool, line, length, list, LISTED);
    uint32_t batched = UINT32_MAX;
    ketama_pool_locate_many(pool, &line, &length, 1, &batched);
    char answer[LINE_SIZE];
    snprintf(answer, sizeof answer, "\t%" PRIu32 " %" PRIu32 " %" PRIu32 " %" PRIu32 "\n", list[0],
             list[1], list[2], list[3]);
    return strcmp(line + length, answer) == 0 && batched == list[0] &&
           ketama_pool_locate(pool, line, length) == list[0];
}

static bool keys_hold(const ketama_pool *pool, const char *path)
{
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        perror(path);
        return false;
    }
    size_t held = 0;
    for (char line[LINE_SIZE]; fgets(line, sizeof line, file) != NULL && line_holds(pool, line);)
        held++;
    fclose(file);
    if (held != KEYS)
        fprintf(stderr, "%s:%zu: this key is placed differently\n", path, held + 1);
    return held == KEYS;
}

static bool case_holds(const char *folder, const char *name, uint64_t fingerprint)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s.conf", folder, name);
    ketama_pool *pool = NULL;
    ketama_diag diag;
    if (ketama_pool_load(&pool, path, &diag) != KETAMA_OK) {
        fprintf(stderr, "%s\n", diag.message);
        return false;
    }
    snprintf(path, sizeof path, "%s/%s.tsv", folder, name);
    bool held = keys_hold(pool, path);
    held &= is_frozen(name, "fingerprint", ketama_pool_fingerprint(pool), fingerprint);
    ketama_pool_release(pool);
    return held;
}

/* One bit rounded otherwise moves a key in millions, which no vector would catch. */
static uint64_t sum_up_logarithms(void)
{
    uint64_t sum = 0;
    for (uint64_t bits = 0; bits <= UINT32_MAX; bits += 1 << 9) {
        kt_float_bits time = {.value = kt_draw_exponential((uint32_t)bits)};
        sum += kt_mix(bits << 32 | (uint32_t)time.bits);
    }
    return sum;
}

bool frozen_answers_hold(const char *folder)
{
    bool held = is_frozen("the logarithm", "checksum", sum_up_logarithms(), 0x1e777d9d10b5a217);
    for (size_t i = 0; i < KT_COUNT(cases); i++)
        held &= case_holds(folder, cases[i].name, cases[i].fingerprint);
    return held;
}
