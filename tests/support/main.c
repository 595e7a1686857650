#include "support/test.h"

#include "base/buffer.h"
#include "support/server.h"

#include <ftw.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* Only a hung test takes this long. TEST_TIMEOUT_SECONDS raises it for a long soak. */
enum { TIMEOUT_SECONDS = 120, FOLDER_DEPTH = 16, QUOTED_LIMIT = 1500 };

const char *const test_source_dir = TEST_SOURCE_DIR;
const char *const test_build_dir = TEST_BUILD_DIR;

static SRunner *runner;
static char scratch[] = "/tmp/ketama-test-XXXXXX";
static void **kept;
static size_t kept_count;
static kt_buffer listing;

void *test_keep(void *memory)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    kept = kt_array_grow(kept, kept_count, sizeof *kept);
    if (memory == NULL || kept == NULL)
        abort();
    kept[kept_count++] = memory;
    pthread_mutex_unlock(&mutex);
    return memory;
}

char *test_format(const char *format, ...)
{
    char *text = NULL;
    va_list args;
    va_start(args, format);
    int length = vasprintf(&text, format, args);
    va_end(args);
    return test_keep(length >= 0 ? text : NULL);
}

void test_assert_contains(const char *text, const char *part, bool wanted, const char *file,
                          int line)
{
    require(text != NULL && (strstr(text, part) != NULL) == wanted,
            "%s:%d: expected %s\"%s\" in:\n%.*s", file, line, wanted ? "" : "no ", part,
            QUOTED_LIMIT, text != NULL ? text : "(NULL)");
}

static void enter_scratch_folder(void)
{
    char *folder = test_format("%s/XXXXXX", scratch);
    ck_assert(mkdtemp(folder) != NULL && chdir(folder) == 0);
    setenv("KETAMA_HINT_DIR", test_format("%s.hints", folder), 1);
    if (getenv("TEST_TLS") != NULL)
        test_use_tls();
}

void test_register(const TTest *test, size_t rows, const char *tags)
{
    static Suite *suite;
    static const char *suite_file;
    if (runner == NULL)
        runner = srunner_create(NULL);
    if (suite_file == NULL || strcmp(suite_file, test->file) != 0) {
        const char *name = strrchr(test->file, '/') + 1;
        suite = suite_create(test_format("%.*s", (int)strcspn(name, "."), name));
        suite_file = test->file;
        srunner_add_suite(runner, suite);
    }
    const char *timeout = getenv("TEST_TIMEOUT_SECONDS");
    TCase *test_case = tcase_create(test->name);
    tcase_set_tags(test_case, tags);
    tcase_set_timeout(test_case, timeout != NULL ? strtod(timeout, NULL) : TIMEOUT_SECONDS);
    tcase_add_checked_fixture(test_case, enter_scratch_folder, test_stop_all_servers);
    tcase_add_loop_test(test_case, test, 0, (int)rows);
    suite_add_tcase(suite, test_case);
    kt_buffer_printf(&listing, "%s\t%s\n", test->name, tags);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts;
    (void)kind;
    (void)place;
    return remove(path);
}

static void set_environment(void)
{
    const char *path = getenv("PATH");
    setenv("PATH",
           test_format("%s/tools/ketama:%s:/usr/sbin:/sbin", test_build_dir,
                       path != NULL ? path : "/usr/bin:/bin"),
           1);
    setenv("TEST_SOURCE_DIR", test_source_dir, 1);
    setenv("TEST_BUILD_DIR", test_build_dir, 1);
    setenv("OPENSSL_CONF", test_format("%s/tests/support/openssl.cnf", test_source_dir), 1);
    unsetenv("KETAMA_ALL");
    unsetenv("KETAMA_CONF");
    unsetenv("KETAMA_ZONE");
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--list") == 0)
        return fputs(listing.data, stdout) >= 0 ? EXIT_SUCCESS : EXIT_FAILURE;
    if (mkdtemp(scratch) == NULL) {
        perror(scratch);
        return EXIT_FAILURE;
    }
    set_environment();
    srunner_run_all(runner, CK_SILENT);
    int failed = srunner_ntests_failed(runner);
    int passed = srunner_ntests_run(runner) - failed;
    if (failed > 0 || getenv("CK_VERBOSITY") != NULL)
        srunner_print(runner, CK_ENV);
    printf("%d passed, %d failed\n", passed, failed);
    srunner_free(runner);
    nftw(scratch, remove_entry, FOLDER_DEPTH, FTW_DEPTH | FTW_PHYS);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
