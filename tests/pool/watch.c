/* Following a file as it changes. Pools here are told apart by the port of their first server. */
#include "pool/reloader.h"
#include "support/command.h"
#include "support/files.h"
#include "support/pools.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define PATIENCE (30 * KT_SECOND)
#define SETTLING (500 * KT_MILLISECOND)

static struct {
    unsigned good, bad;
    ketama_status status;
    ketama_change change;
    ketama_diag diag;
} heard;

static void hear(void *context, ketama_status status, const ketama_change *change,
                 const ketama_diag *diag)
{
    require(context == &heard && (change != NULL) == (status == KETAMA_OK) &&
                (change == NULL) != (diag == NULL),
            "the callback's arguments do not fit its status");
    heard.status = status;
    heard.good += change != NULL;
    heard.bad += diag != NULL;
    if (change != NULL)
        heard.change = *change;
    if (diag != NULL)
        heard.diag = *diag;
}

static const char *version(unsigned port, const char *interval)
{
    return test_format("#: reload-interval = %s\n127.0.0.1:%u 2\n127.0.0.2:1 3\n", interval, port);
}

static ketama_watch *watch_file(void)
{
    ketama_watch *watch = NULL;
    ketama_watch_options options = {.size = sizeof options, .on_reload = hear, .context = &heard};
    assert_status(ketama_watch_open(&watch, "pool", &options, NULL), KETAMA_OK);
    return watch;
}

static ketama_watch *watch_first_version(const char *interval)
{
    test_write("pool", version(1, interval));
    return watch_file();
}

static unsigned current(ketama_watch *watch)
{
    ketama_pool *pool = ketama_watch_acquire(watch);
    unsigned port = ketama_pool_port(pool, 0);
    ketama_pool_release(pool);
    return port;
}

static void await_version(ketama_watch *watch, unsigned port)
{
    for (kt_time end = kt_now() + PATIENCE; current(watch) != port; kt_sleep(KT_MILLISECOND))
        require(kt_now() < end, "version %u was never noticed", port);
}

TEST(a_rename_is_noticed_at_once_and_reported_once)
{
    ketama_watch *watch = watch_first_version("0s");
    ketama_pool *held = ketama_watch_acquire(watch);
    test_replace("pool", test_format("%s127.0.0.3:1 1\n", version(1, "0s")));
    for (int i = 0; i < 10; i++)
        current(watch);
    ck_assert(heard.good == 1 && heard.bad == 0);
    ck_assert(heard.change.changed && heard.change.moved > heard.change.needless &&
              heard.change.needless > 0);
    ck_assert_str_eq(heard.change.pin, "5/2");
    ketama_watch_close(watch);
    ck_assert_uint_eq(ketama_pool_count(held), 2);
    ketama_pool_release(held);
}

TEST(a_swapped_symlink_is_noticed_even_if_size_and_time_are_the_same)
{
    test_expect(0, "mkdir one two && ln -s one data && ln -s data/file pool");
    test_write("one/file", version(1, "0s"));
    test_write("two/file", version(2, "0s"));
    test_expect(0, "touch -d 2001-01-01 one/file two/file");
    ketama_watch *watch = watch_file();
    test_expect(0, "ln -s two next && mv -T next data");
    ck_assert_uint_eq(current(watch), 2);
    ketama_watch_close(watch);
}

TEST(two_edits_of_one_size_and_time_are_both_noticed)
{
    ketama_watch *watch = watch_first_version("0s");
    struct stat facts;
    ck_assert_int_eq(stat("pool", &facts), 0);
    for (unsigned port = 2; port <= 3; port++) {
        test_write("pool", version(port, "0s"));
        ck_assert_int_eq(
            utimensat(AT_FDCWD, "pool", (struct timespec[]){facts.st_atim, facts.st_mtim}, 0), 0);
        await_version(watch, port);
    }
    ck_assert_uint_eq(heard.good, 2);
    ketama_watch_close(watch);
}

TEST(a_file_written_in_place_is_not_believed_until_it_settles)
{
    ketama_watch *watch = watch_first_version("0s");
    const char *whole = version(2, "0s");
    for (size_t length = 0; length <= strlen(whole); length++) {
        kt_time written = kt_now();
        test_write_bytes("pool", (kt_span){whole, length});
        heard.good = heard.bad = 0;
        current(watch);
        bool stalled = kt_now() - written > SETTLING / 2;
        require(heard.good + heard.bad == 0 || stalled, "%zu bytes were taken for the file",
                length);
    }
    await_version(watch, 2);
    ketama_watch_close(watch);
}

static bool interrupt_load;

/* Stands for a writer that starts in the instant after the files are found to have settled. */
static ketama_status load_after_a_writer(void **value, void *previous, const char *path,
                                         kt_sources *sources, ketama_diag *diag)
{
    (void)previous;
    if (interrupt_load)
        test_write(path, "127.0.0.1:3");
    return kt_sources_load_pool(sources, (ketama_pool **)value, path, diag);
}

TEST(a_write_that_starts_between_the_look_and_the_load_must_settle_too)
{
    kt_reloader_type type = kt_pool_reloader;
    type.load = load_after_a_writer;
    kt_reloader reloader = {0};
    test_write("pool", version(1, "0s"));
    assert_status(
        kt_reloader_open(&reloader, (kt_reloader_options){.type = &type}, "pool", NULL, NULL),
        KETAMA_OK);
    test_replace("pool", version(2, "0s"));
    interrupt_load = true;
    kt_reloader_look(&reloader);
    ck_assert_uint_eq(atomic_load(&reloader.reloads), 0);
    kt_reloader_close(&reloader);
}

static const struct {
    const char *text; /* NULL for no file */
    ketama_status status;
    const char *reason;
} mishaps[] = {
    {"", KETAMA_BAD_CONFIG, "no servers"},
    {"127.0.0.1:2 1G\n", KETAMA_BAD_CONFIG, "pool:1: bad weight"},
    {NULL, KETAMA_IO_ERROR, "No such file"},
};

TEST_EACH(a_bad_file_leaves_the_last_good_pool_and_is_reported_once, KT_COUNT(mishaps))
{
    ketama_watch *watch = watch_first_version("0s");
    if (mishaps[row].text != NULL)
        test_replace("pool", mishaps[row].text);
    else
        ck_assert_int_eq(unlink("pool"), 0);
    for (int i = 0; i < 10; i++)
        ck_assert_uint_eq(current(watch), 1);
    ck_assert(heard.bad == 1 && heard.good == 0);
    assert_status(heard.status, mishaps[row].status);
    assert_contains(heard.diag.message, mishaps[row].reason);

    ketama_diag diag;
    assert_status(ketama_watch_reload(watch, NULL, &diag), mishaps[row].status);
    assert_contains(diag.message, mishaps[row].reason);
    ck_assert_uint_eq(current(watch), 1);
    test_replace("pool", version(2, "0s"));
    await_version(watch, 2);
    ketama_watch_close(watch);
}

TEST(a_file_rewritten_with_the_same_bytes_is_no_reload)
{
    ketama_watch *watch = watch_first_version("0s");
    test_replace("pool", version(1, "0s"));
    ck_assert_uint_eq(current(watch), 1);
    ck_assert_uint_eq(heard.good + heard.bad, 0);
    ketama_watch_close(watch);
}

TEST_EACH(a_long_interval_leaves_reloading_to_the_caller, 2)
{
    ketama_watch *watch = watch_first_version(row == 0 ? "off" : "1h");
    test_replace("pool", version(2, "0s"));
    kt_sleep(20 * KT_MILLISECOND);
    ck_assert_uint_eq(current(watch), 1);

    ketama_change change;
    assert_status(ketama_watch_reload(watch, &change, NULL), KETAMA_OK);
    ck_assert(change.changed && change.moved > 0 && heard.good == 1);
    test_replace("pool", version(3, "0s"));
    ck_assert_uint_eq(current(watch), 3); /* the new file's interval is in force */
    ketama_watch_close(watch);
}

TEST(the_file_is_looked_at_after_a_second_by_default)
{
    kt_time start = kt_now_roughly();
    test_write("pool", "127.0.0.1:1\n");
    ketama_watch *watch = watch_file();
    test_replace("pool", "127.0.0.1:2\n");
    await_version(watch, 2);
    ck_assert_int_ge(kt_now_roughly() - start, KT_SECOND);
    ketama_watch_close(watch);
}

TEST(a_watch_outlasts_a_change_of_working_directory)
{
    ketama_watch *watch = watch_first_version("0s");
    ck_assert(mkdir("elsewhere", S_IRWXU) == 0 && chdir("elsewhere") == 0);
    test_replace("../pool", version(2, "0s"));
    ck_assert_uint_eq(current(watch), 2);
    ketama_watch_close(watch);
}

TEST(opening_fails_on_a_missing_file_or_on_options_without_a_size)
{
    ketama_watch *watch = NULL;
    assert_status(ketama_watch_open(&watch, "pool", NULL, NULL), KETAMA_IO_ERROR);
    assert_status(ketama_watch_open(&watch, "pool", &(ketama_watch_options){0}, NULL),
                  KETAMA_BAD_ARGUMENT);
    ck_assert_ptr_null(watch);
}

enum { READERS = 3, LAST_VERSION = 100 };

static void *follow_to_the_last_version(void *watch)
{
    for (unsigned seen = 0; seen < LAST_VERSION; kt_sleep(10 * KT_MICROSECOND)) {
        unsigned port = current(watch);
        require(port >= seen, "version %u came after %u", port, seen);
        seen = port;
    }
    return NULL;
}

static void start_readers(pthread_t *readers, ketama_watch *watch)
{
    for (size_t i = 0; i < READERS; i++)
        ck_assert_int_eq(pthread_create(&readers[i], NULL, follow_to_the_last_version, watch), 0);
}

static void join_readers(const pthread_t *readers)
{
    for (size_t i = 0; i < READERS; i++)
        pthread_join(readers[i], NULL);
}

THREADED_TEST(threads_see_versions_in_order_while_reloads_race)
{
    ketama_watch *watch = watch_first_version("0s");
    pthread_t readers[READERS];
    start_readers(readers, watch);
    for (unsigned port = 2; port <= LAST_VERSION; port++) {
        test_replace("pool", version(port, "0s"));
        if (port % 2 == 0)
            assert_status(ketama_watch_reload(watch, NULL, NULL), KETAMA_OK);
        await_version(watch, port);
    }
    join_readers(readers);
    ck_assert_uint_eq(heard.bad, 0);
    ketama_watch_close(watch);
}

TEST(a_child_forked_amid_lookups_goes_on_reloading)
{
    ketama_watch *watch = watch_first_version("0s");
    pthread_t readers[READERS];
#ifndef KT_SANITIZED /* a sanitizer's own locks do not survive a fork amid threads */
    start_readers(readers, watch);
#endif
    for (unsigned port = 2; port < 20; port++) {
        test_replace("pool", version(port, "0s"));
        pid_t child = fork();
        if (child == 0)
            _exit(ketama_watch_reload(watch, NULL, NULL) != KETAMA_OK || current(watch) != port);
        ck_assert_int_eq(test_wait(child), 0);
    }
#ifdef KT_SANITIZED
    start_readers(readers, watch);
#endif
    test_replace("pool", version(LAST_VERSION, "0s"));
    join_readers(readers);
    ketama_watch_close(watch);
}

static void *load_and_route(void *owner)
{
    ketama_watch *watch = NULL;
    require(ketama_watch_open(&watch, "pool", NULL, NULL) == KETAMA_OK &&
                ketama_watch_reload(watch, NULL, NULL) == KETAMA_OK,
            "the pool does not load");
    ketama_pool *pool = ketama_watch_acquire(watch);
    ketama_pool_locate_many(pool, &(const char *){"key"}, &(size_t){3}, 1, owner);
    ketama_pool_release(pool);
    ketama_watch_close(watch);
    return NULL;
}

TEST(a_thousand_servers_load_and_route_on_a_64_kib_stack)
{
    test_expect(0, "seq -f 127.0.0.1:%%g 1000 >pool");
    pthread_attr_t small;
    pthread_attr_init(&small);
    ck_assert_int_eq(pthread_attr_setstacksize(&small, KT_MAX(64 << 10, (size_t)PTHREAD_STACK_MIN)),
                     0);
    pthread_t thread;
    uint32_t owner = UINT32_MAX;
    ck_assert_int_eq(pthread_create(&thread, &small, load_and_route, &owner), 0);
    pthread_join(thread, NULL);
    pthread_attr_destroy(&small);
    ck_assert_uint_eq(owner, ketama_pool_locate(test_pool(test_read("pool").start), "key", 3));
}

typedef struct doomed_call {
    enum { OPENS, LOOKS, RELOADS, CALLS } kind;
    ketama_watch *watch;
} doomed_call;

/* A cancellation that is pending acts at the first open(), read() or close() that allows it. */
static void *call_while_cancelled(void *context)
{
    doomed_call *call = context;
    pthread_cancel(pthread_self());
    if (call->kind == OPENS)
        ketama_watch_open(&call->watch, "pool", NULL, NULL);
    else if (call->kind == LOOKS)
        current(call->watch);
    else
        ketama_watch_reload(call->watch, NULL, NULL);
    pthread_testcancel();
    return NULL;
}

TEST_EACH(a_cancelled_thread_finishes_its_open_look_or_reload_first, CALLS)
{
    doomed_call call = {row, row == OPENS ? NULL : watch_first_version("0s")};
    test_replace("pool", version(2, "0s"));
    size_t descriptors = test_open_descriptors();
    pthread_t thread;
    void *result = NULL;
    ck_assert_int_eq(pthread_create(&thread, NULL, call_while_cancelled, &call), 0);
    pthread_join(thread, &result);
    ck_assert(result == PTHREAD_CANCELED && call.watch != NULL);
    ck_assert_uint_eq(heard.good, row != OPENS);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);

    test_replace("pool", version(3, "0s"));
    ck_assert_uint_eq(current(call.watch), 3);
    ketama_watch_close(call.watch);
}

static const struct {
    const char *command; /* makes the file "next" */
    const char *reason;
} special_files[] = {
    {"mkfifo next", "pool: it is a pipe, not a regular file"},
    {"ln -s /dev/zero next", "pool: it is a device, not a regular file"},
    {NULL, "pool: it is a socket, not a regular file"},
};

TEST_EACH(a_pipe_device_or_socket_is_a_failed_reload, KT_COUNT(special_files))
{
    ketama_watch *watch = watch_first_version("0s");
    if (special_files[row].command != NULL)
        test_expect(0, "%s", special_files[row].command);
    else
        ck_assert_int_eq(mknod("next", S_IFSOCK | S_IRWXU, 0), 0);
    ck_assert_int_eq(rename("next", "pool"), 0);
    for (int i = 0; i < 10; i++)
        ck_assert_uint_eq(current(watch), 1);
    ck_assert(heard.bad == 1 && heard.good == 0);
    assert_contains(heard.diag.message, special_files[row].reason);

    ketama_diag diag;
    assert_status(ketama_watch_reload(watch, NULL, &diag), KETAMA_IO_ERROR);
    assert_contains(diag.message, special_files[row].reason);
    test_replace("pool", version(2, "0s"));
    await_version(watch, 2);
    ketama_watch_close(watch);
}

TEST(the_first_load_reads_a_pipe_which_then_counts_as_unchanged)
{
    test_write("text", version(7, "0s"));
    test_expect(0, "mkfifo pool");
    pid_t writer = test_spawn("exec cat text >pool");
    ketama_watch *watch = watch_file();
    ck_assert_int_eq(test_wait(writer), 0);
    for (int i = 0; i < 10; i++)
        ck_assert_uint_eq(current(watch), 7);
    ck_assert_uint_eq(heard.good + heard.bad, 0);

    ketama_change change;
    assert_status(ketama_watch_reload(watch, &change, NULL), KETAMA_OK);
    ck_assert(!change.changed);
    ketama_watch_close(watch);
}
