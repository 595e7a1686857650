/* Rolling again and again: changed files, many files, threads and forks. */
#include "compat/cache.h"
#include "compat/roll.h"
#include "config/file.h"
#include "support/command.h"

#include <pthread.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

enum { THREADS = 4, ROLLS = 1500 };

static void assert_rolls_to(const char *path, const char *address)
{
    ketama_continuum handle = roll(path);
    require(strcmp(only_server(handle), address) == 0, "got %s, not %s", only_server(handle),
            address);
    ketama_smoke(handle);
}

static bool was_opened(int watch)
{
    char events[4096];
    return read(watch, events, sizeof events) > 0;
}

TEST(a_settled_file_is_not_opened_again_until_it_changes)
{
    test_write("pool", "127.0.0.1:1\n");
    kt_stamp stamp = kt_stamp_of("pool");
    while (kt_stamp_is_fresh(&stamp))
        kt_sleep(20 * KT_MILLISECOND);
    int watch = inotify_init1(IN_NONBLOCK);
    ck_assert_int_ge(inotify_add_watch(watch, "pool", IN_OPEN), 0);
    assert_rolls_to("pool", "127.0.0.1:1");
    ck_assert(was_opened(watch));
    for (int i = 0; i < 100; i++)
        assert_rolls_to("pool", "127.0.0.1:1");
    ck_assert(!was_opened(watch));

    test_write("pool", "127.0.0.1:2\n");
    assert_rolls_to("pool", "127.0.0.1:2");
}

TEST(handles_on_one_file_share_their_points_and_are_smoked_apart)
{
    test_write("pool", "127.0.0.1:1\n");
    ketama_continuum first = roll("pool");
    ketama_continuum second = roll("pool");
    ck_assert_ptr_ne(first, second);
    ck_assert_ptr_eq(first->array, second->array);
    ketama_smoke(first);
    ck_assert_str_eq(only_server(second), "127.0.0.1:1");
    ketama_smoke(second);
}

TEST_EACH(each_edit_is_seen_at_once_and_older_handles_keep_their_ring, 2)
{
    ketama_continuum handles[200];
    for (size_t i = 0; i < KT_COUNT(handles); i++) {
        (row == 0 ? test_write : test_replace)("pool", test_format("127.0.0.1:%zu\n", 1000 + i));
        handles[i] = roll("pool");
    }
    for (size_t i = 0; i < KT_COUNT(handles); i++) {
        ck_assert_str_eq(only_server(handles[i]), test_format("127.0.0.1:%zu", 1000 + i));
        ketama_smoke(handles[i]);
    }
}

TEST(a_file_that_goes_bad_or_missing_fails_until_it_is_mended)
{
    test_write("pool", "127.0.0.1:1\n");
    assert_rolls_to("pool", "127.0.0.1:1");
    test_write("pool", "127.0.0.1:x\n");
    assert_contains(roll_refusal("pool"), "bad address");
    unlink("pool");
    assert_contains(roll_refusal("pool"), "cannot open pool");
    test_write("pool", "127.0.0.1:2\n");
    assert_rolls_to("pool", "127.0.0.1:2");
}

TEST(a_relative_path_follows_the_working_directory)
{
    mkdir("other", 0700);
    test_write("pool", "127.0.0.1:1\n");
    test_write("other/pool", "127.0.0.1:2\n");
    assert_rolls_to("pool", "127.0.0.1:1");
    ck_assert_int_eq(chdir("other"), 0);
    assert_rolls_to("pool", "127.0.0.1:2");
}

TEST(many_paths_take_bounded_memory)
{
    const size_t ring_bytes = 160 * sizeof(mcs);
    size_t when_full = 0;
    for (size_t i = 0; i < 11 * KT_CACHED_PATHS; i++) {
        if (i == KT_CACHED_PATHS)
            when_full = test_heap_in_use();
        const char *address = test_format("127.0.0.1:%zu", 1 + i);
        test_write(address, address);
        assert_rolls_to(address, address);
    }
    ck_assert_uint_lt(test_heap_in_use(), when_full + 3 * KT_CACHED_PATHS * ring_bytes);
    assert_rolls_to("127.0.0.1:1", "127.0.0.1:1");
}

/* Each edit of "pool" raises the port, so no thread may ever see it fall. */
static void *keep_rolling(void *missing)
{
    char last[sizeof((mcs *)NULL)->ip] = "";
    char path[] = "pool";
    for (int i = 0; i < ROLLS; i++) {
        ketama_continuum handle = NULL;
        require(ketama_roll(&handle, path) == 1, "%s", ketama_error());
        require(ketama_error()[0] == '\0', "another thread's error: %s", ketama_error());
        require(strcmp(only_server(handle), last) >= 0, "an older ring came back");
        memcpy(last, only_server(handle), sizeof last);
        ketama_smoke(handle);
        require(ketama_roll(&handle, missing) == 0, "a missing file rolled");
        assert_contains(ketama_error(), missing);
    }
    return NULL;
}

THREADED_TEST(threads_and_forked_children_roll_while_the_file_changes)
{
    test_write("pool", "127.0.0.1:1000\n");
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, keep_rolling, test_format("missing-%zu", i));
    char path[] = "pool";
    for (int port = 1001; port < 1040; port++) {
        const char *address = test_format("127.0.0.1:%d", port);
        test_replace(path, address);
        assert_rolls_to(path, address);
#ifndef KT_SANITIZED /* a sanitizer's own malloc() can deadlock in the child of a threaded process \
                      */
        pid_t child = fork();
        if (child == 0) {
            ketama_continuum handle = NULL;
            _exit(ketama_roll(&handle, path) != 1 || strcmp(only_server(handle), address) != 0);
        }
        ck_assert_int_eq(test_wait(child), 0);
#endif
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}
