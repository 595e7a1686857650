/* The server list, statistics, and the other calls about a whole pool. */
#include "base/buffer.h"
#include "stand-in/program.h"

#include <stdlib.h>

static memcached_return_t list_server(const memcached_st *handle,
                                      const memcached_instance_st *server, void *text)
{
    (void)handle;
    kt_buffer_printf(text, "%s:%u ", memcached_server_name(server), memcached_server_port(server));
    return MEMCACHED_SUCCESS;
}

static const char *walk(const memcached_st *handle)
{
    kt_buffer text = {0};
    assert_code(memcached_server_cursor(handle, (memcached_server_fn[]){list_server}, &text, 1),
                MEMCACHED_SUCCESS);
    return test_keep(text.data);
}

static const char *addresses(const test_fleet *fleet, size_t count)
{
    const char *text = "";
    for (size_t i = 0; i < count; i++)
        text = test_format("%s%s ", text, fleet->servers[i]->address);
    return text;
}

TEST(the_list_follows_the_file_but_holds_still_for_a_program_that_has_counted)
{
    test_fleet fleet = test_start_fleet(3);
    program_write_pool(EAGER, &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    const memcached_instance_st *first = memcached_server_instance_by_position(handle, 0);
    ck_assert_uint_eq(memcached_server_count(handle), 1);
    program_write_pool(EAGER, &fleet, 2);
    ck_assert_str_eq(walk(handle), addresses(&fleet, 1));
    ck_assert_str_eq(walk(handle), addresses(&fleet, 2));

    memcached_stat_free(handle, memcached_stat(handle, NULL, NULL));
    program_write_pool(EAGER, &fleet, 3);
    ck_assert_uint_eq(memcached_server_count(handle), 2);
    ck_assert_str_eq(walk(handle), addresses(&fleet, 2));
    program_get(handle, "key");
    ck_assert_uint_eq(memcached_server_count(handle), 3);
    ck_assert_ptr_null(memcached_server_instance_by_position(handle, 3));
    ck_assert_str_eq(memcached_server_name(first), fleet.servers[0]->host);
    ck_assert_str_eq(memcached_server_type(first), "TCP");

    program_write_pool(EAGER, &fleet, 1);
    memcached_stat_st *stats = memcached_stat(handle, NULL, NULL);
    ck_assert_int_eq(stats[2].pid, -1);
    memcached_stat_free(handle, stats);
    memcached_free(handle);
}

TEST(a_pool_of_over_100_servers_takes_ketama_behaviours_and_clones)
{
    enum { SERVERS = 150 };
    const char *text = "#: dialect = libmemcached\n";
    for (unsigned i = 1; i <= SERVERS; i++)
        text = test_format("%s127.0.0.1:%u\n", text, i);
    test_write("pool.conf", text);
    const ketama_pool *pool = test_pool(text);
    memcached_st *handle = program_open("pool.conf");
    ck_assert_uint_eq(memcached_server_count(handle), SERVERS);
    program_turn_on(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED);
    ck_assert_uint_eq(memcached_behavior_get(handle, MEMCACHED_BEHAVIOR_KETAMA_WEIGHTED), 1);
    memcached_st *clone = memcached_clone(NULL, handle);
    memcached_free(handle);
    for (size_t i = 0; i < 200; i++) {
        test_key key = test_key_at(i);
        uint32_t owner = ketama_pool_locate(pool, key.text, key.length);
        ck_assert_uint_eq(memcached_generate_hash(clone, key.text, key.length), owner);
        ck_assert_uint_eq(
            memcached_server_port(memcached_server_by_key(clone, key.text, key.length, NULL)),
            owner + 1);
    }
    memcached_free(clone);
}

static const char *const directives[] = {"", "#: transport = meta\n", NULL /* TLS */};

static memcached_st *open_on_two(test_fleet *fleet, size_t row)
{
    if (directives[row] == NULL)
        test_use_tls();
    *fleet = test_start_fleet(2);
    program_write_pool(directives[row] != NULL ? directives[row] : "", fleet, 2);
    return program_open("pool.conf");
}

TEST_EACH(each_server_tells_its_statistics_and_its_version, KT_COUNT(directives))
{
    test_fleet fleet;
    memcached_st *handle = open_on_two(&fleet, row);
    for (size_t i = 0; i < 20; i++)
        program_set(handle, test_key_at(i).text, "value");
    ck_assert_uint_eq(
        memcached_server_major_version(memcached_server_instance_by_position(handle, 0)),
        UINT8_MAX);
    assert_code(memcached_version(handle), MEMCACHED_SUCCESS);

    memcached_return_t code = MEMCACHED_FAILURE;
    memcached_stat_st *stats = memcached_stat(handle, NULL, &code);
    assert_code(code, MEMCACHED_SUCCESS);
    for (uint32_t i = 0; i < 2; i++) {
        const memcached_instance_st *server = memcached_server_instance_by_position(handle, i);
        const char *version = test_format("%u.%u.%u", memcached_server_major_version(server),
                                          memcached_server_minor_version(server),
                                          memcached_server_micro_version(server));
        ck_assert_str_eq(test_ask(fleet.servers[i], "version\r\n"),
                         test_format("VERSION %s\r\n", version));
        ck_assert_str_eq(stats[i].version, version);
        ck_assert_int_eq(stats[i].pid, fleet.servers[i]->process);
        ck_assert_uint_eq(stats[i].curr_items, test_stat(fleet.servers[i], "curr_items"));
    }
    memcached_stat_free(handle, stats);
    memcached_free(handle);
}

static memcached_return_t list_statistic(const memcached_instance_st *server, const char *name,
                                         size_t name_length, const char *value, size_t value_length,
                                         void *text)
{
    require(strlen(name) == name_length && strlen(value) == value_length, "%s is not terminated",
            name);
    kt_buffer_printf(text, "%u %s=%s\n", memcached_server_port(server), name, value);
    return MEMCACHED_SUCCESS;
}

static const char *statistics(memcached_st *handle, const char *argument,
                              memcached_return_t expected)
{
    kt_buffer text = {0};
    kt_buffer_printf(&text, "\n");
    assert_code(memcached_stat_execute(handle, argument, list_statistic, &text), expected);
    return test_keep(text.data);
}

TEST_EACH(statistics_of_any_kind_are_passed_on_and_no_other_command, KT_COUNT(directives))
{
    test_fleet fleet;
    memcached_st *handle = open_on_two(&fleet, row);
    program_set(handle, "key", "value");
    assert_code(memcached_verbosity(handle, 0), MEMCACHED_SUCCESS);
    for (size_t i = 0; i < 2; i++) {
        const test_server *server = fleet.servers[i];
        assert_contains(statistics(handle, NULL, MEMCACHED_SUCCESS),
                        test_format("\n%u pid=%d\n", server->port, server->process));
        assert_contains(statistics(handle, "settings", MEMCACHED_SUCCESS),
                        test_format("\n%u verbosity=0\n", server->port));
    }
    ck_assert_str_eq(statistics(handle, "reset", MEMCACHED_SUCCESS), "\n");
    statistics(handle, "unheard-of", MEMCACHED_INVALID_ARGUMENTS);
    statistics(handle, "items\r\nflush_all", MEMCACHED_BAD_KEY_PROVIDED);
    ck_assert_str_eq(program_get(handle, "key"), "value");
    assert_code(memcached_flush(handle, 0), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "key"), PROGRAM_MISS);
    memcached_free(handle);
}

static memcached_return_t list_key(const memcached_st *handle, const char *key, size_t length,
                                   void *text)
{
    (void)handle;
    kt_buffer_printf(text, "<%.*s>", (int)length, key);
    return MEMCACHED_SUCCESS;
}

TEST(a_dump_lists_each_key_once_and_without_the_namespace)
{
    test_fleet fleet = test_start_fleet(3);
    program_write_pool("#: replicas = 2\n#: namespace = ns:\n", &fleet, 3);
    memcached_st *handle = program_open("pool.conf");
    test_ask(fleet.servers[0], "set another-programs 0 0 1\r\nx\r\n");
    for (int i = 0; i < 10; i++)
        program_set(handle, test_format("%d", i), "value");
    kt_buffer text = {0};
    assert_code(memcached_dump(handle, (memcached_dump_fn[]){list_key}, &text, 1),
                MEMCACHED_SUCCESS);
    for (int i = 0; i < 10; i++)
        assert_contains(text.data, test_format("<%d>", i));
    ck_assert_uint_eq(text.length, 10 * strlen("<0>"));
    kt_buffer_clear(&text);
    memcached_free(handle);
}

/* nutcracker hangs up on any meta command, and an old server knows none either. */
TEST(a_plain_pool_is_sent_only_classic_commands)
{
    test_server *server = test_start_server("");
    test_server *nutcracker = test_reserve_server();
    test_write("proxy.yml", test_format("pool:\n  listen: %s\n  servers:\n   - %s:1\n",
                                        nutcracker->address, server->address));
    test_launch_nutcracker(nutcracker);
    test_write("pool.conf", nutcracker->address);
    memcached_st *handle = program_open("pool.conf");
    program_turn_on(handle, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL);

    uint64_t number = 0;
    assert_code(memcached_increment_with_initial(handle, TEXT("key"), 1, 10, 0, &number),
                MEMCACHED_SUCCESS);
    assert_code(memcached_decrement(handle, TEXT("key"), 3, &number), MEMCACHED_SUCCESS);
    ck_assert_uint_eq(number, 7);
    assert_code(program_set(handle, "key", ""), MEMCACHED_SUCCESS);
    ck_assert_str_eq(program_get(handle, "key"), "");
    assert_code(memcached_append(handle, TEXT("key"), TEXT("value"), 0, 0), MEMCACHED_SUCCESS);
    assert_code(memcached_touch(handle, TEXT("key"), 100), MEMCACHED_SUCCESS);
    ck_assert_str_eq(test_peek(server, "key"), "value");
    assert_code(memcached_delete(handle, TEXT("key"), 0), MEMCACHED_SUCCESS);
    assert_code(memcached_exist(handle, TEXT("key")), MEMCACHED_NOTFOUND);
    assert_code(memcached_version(handle), MEMCACHED_SUCCESS);
    memcached_free(handle);
}

TEST(an_analysis_covers_every_server)
{
    test_fleet fleet = test_start_fleet(3);
    program_write_pool("", &fleet, 3);
    memcached_st *handle = program_open("pool.conf");
    program_set(handle, test_key_on(test_open_file("pool.conf", NULL), fleet.servers[2], 0), "1");
    memcached_stat_st *stats = memcached_stat(handle, NULL, NULL);
    memcached_analysis_st *analysis = memcached_analyze(handle, stats, NULL);
    ck_assert_uint_eq(analysis->most_consumed_server, 2);
    ck_assert_uint_eq(analysis->most_used_bytes, test_stat(fleet.servers[2], "bytes"));
    memcached_analyze_free(analysis);
    memcached_stat_free(handle, stats);
    memcached_free(handle);
}
