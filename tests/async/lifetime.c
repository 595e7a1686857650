/* Opening and closing a handle, forks, and closed standard streams. */
#include "loop.h"
#include "resolver.h"
#include "support/command.h"
#include "support/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { COUNT = 40 };

/* The C library counts the freed blocks that it keeps at hand as in use. A sanitizer does not. */
#ifdef KT_SANITIZED
enum { HEAP_SLACK = 1 << 10 };
#else
enum { HEAP_SLACK = 128 << 10 };
#endif

static test_fleet fleet;
static ketama_client *client;
static ketama_async *async;

static void start(size_t servers)
{
    fleet = test_start_fleet(servers);
    client = test_open_client(CALM, test_server_lines(&fleet, 0, servers, 0));
    async = open_handle(client);
}

static void submit_sets(answer **answers)
{
    for (size_t i = 0; i < COUNT; i++)
        answers[i] = submit(async, REQUEST(.verb = KETAMA_SET, KEY(test_format("k%zu", i % 10)),
                                           VALUE(test_format("%zu", i))));
}

/* In row 0 nothing has been sent yet. */
TEST_EACH(close_completes_what_is_in_flight, 2)
{
    start(2);
    test_freeze_server(fleet.servers[1]);
    const char *live = test_key_on(client, fleet.servers[0], 0);
    const char *stuck = test_key_on(client, fleet.servers[1], 0);
    answer *late = submit(async, REQUEST(.verb = KETAMA_GET, KEY(stuck), .timeout_ms = 50));
    answer *answers[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        answers[i] =
            submit(async, REQUEST(.verb = KETAMA_INCR, KEY(live), .delta = 1, .create = true));
    if (row == 1)
        turn(async);
    ketama_async_close(async);
    assert_answer(late, KETAMA_TIMEOUT);
    for (size_t i = 0; i < COUNT; i++)
        assert_value(answers[i], test_format("%zu", i));
}

static void submit_while_closing(void *context, ketama_status status, const ketama_item *item,
                                 const ketama_diag *diag)
{
    ketama_diag why;
    assert_status(
        ketama_async_submit(async, &REQUEST(.verb = KETAMA_GET, KEY("k")), NULL, NULL, &why),
        KETAMA_BAD_ARGUMENT);
    assert_contains(why.message, "clos");
    keep_answer(context, status, item, diag);
}

static void close_handle(void *context, ketama_status status, const ketama_item *item,
                         const ketama_diag *diag)
{
    ketama_async_close(async);
    submit_while_closing(context, status, item, diag);
}

/* In row 1 the handle is already closing when its callback closes it. */
TEST_EACH(a_callback_may_close_the_handle, 2)
{
    start(2);
    assert_status(test_set(client, "k", "v"), KETAMA_OK);
    ketama_async_close(async);
    size_t descriptors = test_open_descriptors();
    async = open_handle(client);

    ketama_request get = REQUEST(.verb = KETAMA_GET, KEY("k"));
    answer closer = {0};
    answer behind = {0};
    assert_status(ketama_async_submit(async, &get, close_handle, &closer, NULL), KETAMA_OK);
    assert_status(ketama_async_submit(async, &get, submit_while_closing, &behind, NULL), KETAMA_OK);
    answer *answers[COUNT];
    submit_sets(answers);
    if (row == 0)
        await(async, &closer);
    else
        ketama_async_close(async);
    assert_value(&closer, "v");
    assert_value(&behind, "v");
    for (size_t i = 0; i < COUNT; i++)
        assert_answer(answers[i], KETAMA_OK);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}

static size_t count_threads(void)
{
    DIR *folder = opendir("/proc/self/task");
    require(folder != NULL, "cannot list the threads");
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(folder)) != NULL;)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

/* A thread that has been joined may still be listed for a moment. */
static void await_thread_count(size_t count)
{
    for (kt_time give_up = kt_now() + PATIENCE; count_threads() > count; kt_sleep(KT_MILLISECOND))
        require(kt_now() < give_up, "a thread is left");
}

/* A file with a server that needs a lookup, which is checked for changes all the time. */
static void open_busy_client(void)
{
    fleet = test_start_fleet(2);
    resolver_point_at(fleet.servers[0]);
    client = test_open_client(
        "#: timeout = 20s\n#: reload-interval = 1ms\n#: replicas = 2\n#: hot-keys = 0\n",
        test_format("%scache.invalid:%u\n%s\n", test_tls_directives(), fleet.servers[0]->port,
                    fleet.servers[1]->address));
}

static void count_success(void *count, ketama_status status, const ketama_item *item,
                          const ketama_diag *diag)
{
    (void)item;
    require(status == KETAMA_OK, "%s", diag->message);
    ++*(size_t *)count;
}

static void use_a_handle(void)
{
    static const ketama_verb verbs[] = {KETAMA_SET, KETAMA_INCR, KETAMA_GETS, KETAMA_STATS};
    async = open_handle(client);
    size_t successes = 0;
    for (size_t i = 0; i < KT_COUNT(verbs); i++)
        require(ketama_async_submit(async, &REQUEST(.verb = verbs[i], KEY("k"), VALUE("1")),
                                    count_success, &successes, NULL) == KETAMA_OK,
                "cannot submit");
    while (successes < KT_COUNT(verbs))
        turn(async);
    ketama_async_close(async);
}

TEST_EACH(a_closed_handle_leaves_no_descriptor_thread_or_memory, 2)
{
    enum { WARM_UP = 5, ROUNDS = 15 };
    if (row == 1)
        test_use_tls();
    open_busy_client();
    size_t descriptors = test_open_descriptors();
    size_t threads = count_threads();
    size_t heap = 0;
    for (size_t round = 0; round < WARM_UP + ROUNDS; round++) {
        if (round == WARM_UP)
            heap = test_heap_in_use();
        use_a_handle();
        await_thread_count(threads);
        ck_assert_uint_eq(test_open_descriptors(), descriptors);
    }
    ck_assert_uint_le(test_heap_in_use(), heap + HEAP_SLACK);
}

TEST(without_descriptors_open_fails_cleanly)
{
    client = test_open_client(CALM, test_reserve_server()->address);
    size_t descriptors = test_open_descriptors();
    struct rlimit usual;
    ck_assert(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    size_t failures = 0;
    for (rlim_t limit = 3; async == NULL; limit++) {
        require(limit < 1000, "no limit is enough");
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, usual.rlim_max});
        ketama_status status = ketama_async_open(&async, client, NULL, NULL);
        setrlimit(RLIMIT_NOFILE, &usual);
        if (status == KETAMA_OK)
            break;
        assert_status(status, KETAMA_IO_ERROR);
        ck_assert_uint_eq(test_open_descriptors(), descriptors);
        failures++;
    }
    ck_assert_uint_gt(failures, 0);
    ketama_async_close(async);
}

/* No helper thread may be running, since a child can inherit AddressSanitizer's locks held. */
static void prepare_to_fork(void)
{
    fleet = test_start_fleet(2);
    client = test_open_client(CALM "#: replicas = 2\n", test_server_lines(&fleet, 0, 2, 0));
    async = open_handle(client);
    assert_answer(await(async, submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION))), KETAMA_OK);
}

static int close_in_child(answer **answers)
{
    ketama_async_close(async);
    for (size_t i = 0; i < COUNT; i++) {
        if (answers[i]->came)
            return 1;
    }
    ketama_client_close(client);
    return 0;
}

TEST_EACH(a_child_closes_a_handle_without_calling_back_or_disturbing_its_parent, 2)
{
    if (row == 1)
        test_use_tls();
    prepare_to_fork();
    for (size_t i = 0; i < fleet.count; i++)
        test_freeze_server(fleet.servers[i]);
    answer *answers[COUNT];
    submit_sets(answers);
    run_for(async, 5 * KT_MILLISECOND);
    answer *unsent =
        submit(async, REQUEST(.verb = KETAMA_INCR, KEY("n"), .delta = 1, .create = true));

    pid_t child = fork();
    if (child == 0)
        _exit(close_in_child(answers));
    ck_assert_int_eq(test_wait(child), 0);

    for (size_t i = 0; i < fleet.count; i++)
        test_thaw_server(fleet.servers[i]);
    for (size_t i = 0; i < COUNT; i++)
        assert_answer(await(async, answers[i]), KETAMA_OK);
    assert_value(await(async, unsent), "0");
    ck_assert_uint_eq(test_stats_of(client, fleet.servers[1]).reconnects, 0);
    ketama_async_close(async);
}

TEST(a_child_may_write_the_keys_that_its_parents_handle_has_in_flight)
{
    prepare_to_fork();
    answer *answers[COUNT];
    submit_sets(answers);
    turn(async);

    pid_t child = fork();
    if (child == 0) {
        bool blocking_works = test_set(client, "k0", "child") == KETAMA_OK;
        ketama_async_close(async);
        async = open_handle(client);
        const answer *got = await(async, submit(async, REQUEST(.verb = KETAMA_SET, KEY("k1"))));
        ketama_async_close(async);
        ketama_client_close(client);
        _exit(!blocking_works || got->status != KETAMA_OK);
    }
    ck_assert_int_eq(test_wait(child), 0);
    ketama_async_close(async);
    for (size_t i = 0; i < COUNT; i++)
        assert_answer(answers[i], KETAMA_OK);
}

/* While a helper thread opens something, a folder fills the descriptor. */
static bool is_taken(int descriptor)
{
    struct stat facts;
    return fstat(descriptor, &facts) == 0 && !S_ISDIR(facts.st_mode);
}

TEST_EACH(a_handle_leaves_a_closed_standard_descriptor_alone, 2 * 3)
{
    if (row / 3 == 1)
        test_use_tls();
    open_busy_client();
    int closed = (int)(row % 3);
    size_t threads = count_threads();
    close(closed);
    async = open_handle(client);
    ck_assert_int_gt(ketama_async_fd(async), STDERR_FILENO);
    answer *got = submit(async, REQUEST(.verb = KETAMA_SERVER_VERSION));
    for (; !got->came; turn(async))
        require(!is_taken(closed), "descriptor %d was taken", closed);
    assert_answer(got, KETAMA_OK);
    run_for(async, 5 * KT_MILLISECOND);
    ck_assert(!is_taken(closed));
    ketama_async_close(async);
    await_thread_count(threads);
    ck_assert_int_lt(fcntl(closed, F_GETFD), 0);
}

THREADED_TEST(close_does_not_wait_for_a_slow_lookup_which_then_cleans_up_after_itself)
{
    fleet = test_start_fleet(1);
    resolver_point_at(fleet.servers[0]);
    size_t descriptors = test_open_descriptors();
    size_t threads = count_threads();
    const char *text = test_format(CALM "slow.invalid:%u\n", fleet.servers[0]->port);
    assert_status(ketama_client_open_text(&client, TEXT(text), NULL, NULL), KETAMA_OK);
    async = open_handle(client);
    answer *got = submit(async, REQUEST(.verb = KETAMA_GET, KEY("k"), .timeout_ms = 20));
    for (kt_time give_up = kt_now() + PATIENCE; resolver_slow_lookups() == 0;) {
        require(kt_now() < give_up, "the name is never looked up");
        run_for(async, KT_MILLISECOND);
    }
    kt_time began = kt_now();
    ketama_async_close(async);
    ketama_client_close(client);
    ck_assert_int_lt(kt_now() - began, PATIENCE);
    assert_answer(got, KETAMA_TIMEOUT);

    /* These take the numbers that the handle had, and the late lookup must not write to them. */
    int files[8];
    for (size_t i = 0; i < KT_COUNT(files); i++)
        files[i] = open("bystander", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, S_IRWXU);
    size_t with_the_lookup = count_threads();
    ck_assert_uint_gt(with_the_lookup, threads);
    resolver_release();
    await_thread_count(with_the_lookup - 1);
    for (size_t i = 0; i < KT_COUNT(files); i++)
        ck_assert_int_eq(close(files[i]), 0);
    ck_assert_uint_eq(test_read("bystander").length, 0);
    ck_assert_uint_eq(test_open_descriptors(), descriptors);
}
