/* Which handles are routed, and what a missing or bad pool file does. */
#include "stand-in/program.h"
#include "support/command.h"

#include <dlfcn.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

static size_t lines_in(const char *text)
{
    size_t count = 0;
    for (; *text != '\0'; text++)
        count += *text == '\n';
    return count;
}

static void await_set(memcached_st *handle)
{
    for (kt_time deadline = kt_now() + 5 * KT_SECOND;
         program_set(handle, "key", "value") != MEMCACHED_SUCCESS; kt_sleep(10 * KT_MILLISECOND))
        require(kt_now() < deadline, "%s", memcached_last_error_message(handle));
}

static void leave_missing(void)
{
}

static void write_nonsense(void)
{
    test_write("pool.conf", "#: dialect = unheard-of\n127.0.0.1:1\n");
}

static void make_a_pipe(void)
{
    ck_assert_int_eq(mkfifo("pool.conf", 0600), 0);
}

static const struct {
    void (*prepare)(void);
    const char *cause;
} bad_files[] = {
    {leave_missing, "pool.conf: No such file"},
    {write_nonsense, "pool.conf:1: unknown dialect"},
    {make_a_pipe, "pool.conf: a pool file must be a regular file"},
};

TEST_EACH(a_bad_file_is_an_error_that_is_logged_once_and_ends_when_it_is_mended,
          KT_COUNT(bad_files))
{
    bad_files[row].prepare();
    program_catch_log();
    for (size_t i = 0; i < 3; i++) {
        memcached_st *handle = program_open("pool.conf");
        ck_assert_str_eq(program_get(handle, "key"), "[CONNECTION FAILURE]");
        assert_code(program_set(handle, "key", "value"), MEMCACHED_CONNECTION_FAILURE);
        assert_code(memcached_flush(handle, 0), MEMCACHED_CONNECTION_FAILURE);
        assert_code(memcached_version(handle), MEMCACHED_CONNECTION_FAILURE);
        memcached_return_t code = MEMCACHED_SUCCESS;
        ck_assert_ptr_null(memcached_server_by_key(handle, TEXT("key"), &code));
        assert_code(code, MEMCACHED_CONNECTION_FAILURE);
        assert_contains(memcached_last_error_message(handle), bad_files[row].cause);
        ck_assert_uint_eq(memcached_server_count(handle), 1);
        ck_assert_str_eq(memcached_server_name(memcached_server_instance_by_position(handle, 0)),
                         program_path("pool.conf"));
        memcached_free(handle);
        kt_sleep(20 * KT_MILLISECOND);
    }
    assert_contains(program_log(), bad_files[row].cause);

    memcached_st *handle = program_open("pool.conf");
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    await_set(handle);
    assert_code(memcached_last_error(handle), MEMCACHED_SUCCESS);
    ck_assert_uint_eq(lines_in(program_log()), 1);
    memcached_free(handle);
}

TEST(a_file_that_goes_bad_leaves_the_last_good_pool_and_is_logged_once)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool(EAGER, &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    assert_code(program_set(handle, "key", "value"), MEMCACHED_SUCCESS);
    program_catch_log();
    test_replace("pool.conf", "127.0.0.1:port\n");
    for (size_t i = 0; i < 20; i++, kt_sleep(2 * KT_MILLISECOND))
        ck_assert_str_eq(program_get(handle, "key"), "value");
    assert_contains(program_log(), "the last good pool stays");
    ck_assert_uint_eq(lines_in(program_log()), 1);
    memcached_free(handle);
}

TEST(a_socket_is_the_real_librarys_even_before_its_server_starts)
{
    program_catch_log();
    memcached_st *early = program_open("cache");
    ck_assert(memcached_fatal(program_set(early, "key", "value")));
    assert_contains(memcached_last_error_message(early), "socket: ");

    test_spawn(test_format("exec memcached -u \"$(id -un)\" -t 1 -s '%s'", program_path("cache")));
    await_set(early);
    memcached_st *handle = program_open("cache");
    ck_assert_str_eq(program_get(handle, "key"), "value");
    ck_assert_str_eq(program_log(), "");
    memcached_free(early);
    memcached_free(handle);
}

TEST(a_handle_with_a_further_server_is_the_real_librarys)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool("", &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    assert_code(program_set(handle, "key", "value"), MEMCACHED_SUCCESS);
    memcached_server_add(handle, fleet.servers[1]->host, fleet.servers[1]->port);
    ck_assert_str_eq(memcached_server_name(memcached_server_instance_by_position(handle, 0)),
                     program_path("pool.conf"));
    memcached_free(handle);
}

TEST(resetting_the_servers_ends_the_routing)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool("", &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    assert_code(program_set(handle, "key", "routed"), MEMCACHED_SUCCESS);
    memcached_servers_reset(handle);
    ck_assert_uint_eq(memcached_server_count(handle), 0);
    assert_code(program_set(handle, "key", "nowhere"), MEMCACHED_NO_SERVERS);
    memcached_server_add(handle, fleet.servers[1]->host, fleet.servers[1]->port);
    assert_code(program_set(handle, "key", "direct"), MEMCACHED_SUCCESS);
    ck_assert_str_eq(test_peek(fleet.servers[0], "key"), "routed");
    ck_assert_str_eq(test_peek(fleet.servers[1], "key"), "direct");

    memcached_servers_reset(handle);
    test_write("second.conf", test_server_lines(&fleet, 1, 2, 0));
    memcached_server_add(handle, program_path("second.conf"), 0);
    ck_assert_str_eq(program_get(handle, "key"), "direct");
    memcached_free(handle);
}

static void add_as_host(memcached_st *handle, const char *path)
{
    memcached_server_add_with_weight(handle, path, 11211, 3);
}

static void add_as_socket(memcached_st *handle, const char *path)
{
    memcached_server_add_unix_socket(handle, path);
}

static void add_as_list(memcached_st *handle, const char *path)
{
    memcached_server_st *list = memcached_servers_parse(path);
    memcached_server_push(handle, list);
    memcached_server_list_free(list);
}

static void (*const ways_to_add[])(memcached_st *handle,
                                   const char *path) = {add_as_host, add_as_socket, add_as_list};

TEST_EACH(the_path_may_be_added_in_any_way_and_again, KT_COUNT(ways_to_add))
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st handle;
    memcached_create(&handle);
    for (size_t i = 0; i < 3; i++) {
        ways_to_add[row](&handle, program_path("pool.conf"));
        assert_code(program_set(&handle, "key", "value"), MEMCACHED_SUCCESS);
    }
    memcached_free(&handle);
}

TEST(a_configuration_string_may_name_the_file)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    const char *string = test_format("--SOCKET=\"%s\" --NAMESPACE=app", program_path("pool.conf"));
    memcached_st *handle = memcached(TEXT(string));
    assert_code(program_set(handle, "key", "value"), MEMCACHED_SUCCESS);
    ck_assert_str_eq(test_peek(fleet.servers[0], "appkey"), "value");
    memcached_free(handle);
}

TEST(a_pool_file_that_lists_itself_is_not_followed_round)
{
    test_write("pool.conf", test_format("%s\n", program_path("pool.conf")));
    memcached_st *handle = program_open("pool.conf");
    ck_assert_str_eq(program_get(handle, "key"), "[CONNECTION FAILURE]");
    memcached_free(handle);
}

static const struct {
    const char *version;
    const char *result;
} copies[] = {{"1.0.18", PROGRAM_MISS}, {"1.0.8", "[CONNECTION FAILURE]"}};

TEST_EACH(a_renamed_copy_of_libmemcached_must_have_the_same_structs, KT_COUNT(copies))
{
    test_write("copy.c", test_format("const char *memcached_lib_version(void) { return \"%s\"; }\n",
                                     copies[row].version));
    test_expect(0, "cc -shared -fPIC copy.c -o libmemcached-0badc0de.so");
    ck_assert_ptr_nonnull(dlopen(program_path("libmemcached-0badc0de.so"), RTLD_NOW));
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    program_catch_log();
    memcached_st *handle = program_open("pool.conf");
    ck_assert_str_eq(program_get(handle, "key"), copies[row].result);
    ck_assert_int_eq(strstr(program_log(), "is libmemcached 1.0.8") != NULL, row == 1);
    memcached_free(handle);
}

TEST(a_log_that_nobody_reads_does_not_end_the_program)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    close(ends[0]);
    pid_t child = fork();
    if (child == 0) {
        signal(SIGPIPE, SIG_DFL);
        dup2(ends[1], STDERR_FILENO);
        _exit(program_set(program_open("missing.conf"), "key", "value") !=
              MEMCACHED_CONNECTION_FAILURE);
    }
    ck_assert_int_eq(test_wait(child), 0);
}
