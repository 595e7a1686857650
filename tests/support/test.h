/* Declaring tests. Each one registers itself, and Check runs it in a process of its own, in an
 * empty scratch folder, with the built `ketama` first on the PATH.
 *
 * CK_RUN_CASE=name runs one test, and CK_RUN_SUITE=file (without .c) those of one file.
 * With --list, a test program prints the name and the tags of each test, and runs none. */
#ifndef TEST_SUPPORT_TEST_H
#define TEST_SUPPORT_TEST_H

#include "base/clock.h"

#include <check.h>
#include <string.h>

void test_register(const TTest *test, size_t rows, const char *tags);

#define TEST_REGISTERED(name, rows, tags)                          \
    static void name##_body(size_t row);                           \
    START_TEST(name)                                               \
    {                                                              \
        name##_body((size_t)_i);                                   \
    }                                                              \
    END_TEST                                                       \
    __attribute__((constructor)) static void name##_register(void) \
    {                                                              \
        test_register(name, rows, tags);                           \
    }                                                              \
    static void name##_body(__attribute__((unused)) size_t row)

#define TEST(name) TEST_REGISTERED(name, 1, "")

/* Runs once for each `row` below `rows`. */
#define TEST_EACH(name, rows) TEST_REGISTERED(name, rows, "")

/* These also run under ThreadSanitizer. */
#define THREADED_TEST(name) TEST_REGISTERED(name, 1, "threads")
#define THREADED_TEST_EACH(name, rows) TEST_REGISTERED(name, rows, "threads")

/* As ck_assert_msg(), without the write to a file that Check makes for each pass: for hot loops. */
#define require(condition, ...) ((condition) ? (void)0 : ck_abort_msg(__VA_ARGS__))

/* Looks every `pause` until the condition holds. After `patience` it fails, with that message. */
#define test_poll(condition, patience, pause, ...)                               \
    for (kt_time give_up = kt_now() + (patience); !(condition); kt_sleep(pause)) \
    require(kt_now() < give_up, __VA_ARGS__)

#define assert_contains(text, part) test_assert_contains(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) test_assert_contains(text, part, false, __FILE__, __LINE__)
void test_assert_contains(const char *text, const char *part, bool wanted, const char *file,
                          int line);

#define assert_status(call, expected) \
    ck_assert_str_eq(ketama_strerror(call), ketama_strerror(expected))

/* Text that lasts until the test ends. */
char *test_format(const char *format, ...) KT_PRINTF(1) __attribute__((returns_nonnull));

/* Takes over memory from malloc(), which must not be NULL, until the test ends. */
void *test_keep(void *memory) __attribute__((returns_nonnull));

extern const char *const test_source_dir;
extern const char *const test_build_dir;

#endif
