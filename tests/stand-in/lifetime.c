/* Handles that come and go, in threads and across a fork. */
#include "stand-in/program.h"
#include "support/command.h"

#include <libmemcached/util.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { THREADS = 8, ROUNDS = 60 };

TEST(short_lived_handles_share_one_connection_and_leave_nothing_behind)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    const char *path = program_path("pool.conf");
    uint64_t connections = test_stat(fleet.servers[0], "total_connections");
    size_t heap = 0;
    for (size_t i = 0; i < 300; i++) {
        heap = i == 100 ? test_heap_in_use() : heap;
        memcached_st *handle = memcached_create(NULL);
        memcached_server_add(handle, path, 0);
        require(program_set(handle, "key", "value") == MEMCACHED_SUCCESS, "a set failed");
        memcached_mget(handle, &(const char *){"key"}, &(size_t){3}, 1);
        require(memcached_server_count(handle) == 1, "the list is wrong");
        memcached_free(handle);
    }
    ck_assert_uint_le(test_heap_in_use(), heap + 2000);
    ck_assert_uint_eq(test_stat(fleet.servers[0], "total_connections") - connections, 2);
}

TEST(a_new_handle_where_an_unfreed_one_was_has_none_of_its_results)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    memcached_st *source = program_open("pool.conf");
    program_set(source, "key", "value");
    memcached_st handle = {0};
    memcached_clone(&handle, source);
    memcached_mget(&handle, &(const char *){"key"}, &(size_t){3}, 1);
    memcached_st abandoned = handle;
    memcached_clone(&handle, source);
    ck_assert_ptr_null(memcached_fetch(&handle, NULL, NULL, NULL, NULL, NULL));
    memcached_free(&abandoned);
    memcached_free(&handle);
    memcached_free(source);
}

/* Memory that free() would choke on. */
enum { OFFSET = 16 };

static void *shifted_realloc(const memcached_st *handle, void *memory, size_t size, void *blocks)
{
    (void)handle;
    *(int *)blocks += memory == NULL;
    char *block = realloc(memory != NULL ? (char *)memory - OFFSET : NULL, size + OFFSET);
    require(block != NULL, "out of memory");
    return block + OFFSET;
}

static void *shifted_malloc(const memcached_st *handle, size_t size, void *blocks)
{
    return shifted_realloc(handle, NULL, size, blocks);
}

static void *shifted_calloc(const memcached_st *handle, size_t count, size_t size, void *blocks)
{
    return memset(shifted_malloc(handle, count * size, blocks), 0, count * size);
}

static void shifted_free(const memcached_st *handle, void *memory, void *blocks)
{
    (void)handle;
    *(int *)blocks -= memory != NULL;
    free(memory != NULL ? (char *)memory - OFFSET : NULL);
}

TEST(what_the_program_frees_comes_from_its_own_allocator)
{
    test_fleet fleet = test_start_fleet(1);
    program_write_pool("", &fleet, 1);
    int blocks = 0;
    memcached_st handle;
    memcached_create(&handle);
    memcached_set_memory_allocators(&handle, shifted_malloc, shifted_free, shifted_realloc,
                                    shifted_calloc, &blocks);
    memcached_server_add(&handle, program_path("pool.conf"), 0);
    program_set(&handle, "key", "value");
    char *value = memcached_get(&handle, TEXT("key"), NULL, NULL, NULL);
    ck_assert_str_eq(value, "value");
    shifted_free(&handle, value, &blocks);
    memcached_stat_free(&handle, memcached_stat(&handle, NULL, NULL));
    memcached_free(&handle);
    ck_assert_int_eq(blocks, 0);
}

/* True if every value that it wrote came back. */
static bool work_on(memcached_st *handle, size_t worker)
{
    bool is_right = true;
    for (size_t i = 0; i < ROUNDS && is_right; i++) {
        test_key key = test_key_at(worker * ROUNDS + i);
        is_right = program_set(handle, key.text, key.text) == MEMCACHED_SUCCESS;
        char *value = memcached_get(handle, key.text, key.length, NULL, NULL, NULL);
        is_right &= value != NULL && strcmp(value, key.text) == 0;
        free(value);
    }
    return is_right;
}

typedef struct worker {
    pthread_t thread;
    const memcached_st *shared;
    size_t number;
    bool is_right;
} worker;

static void *work(void *context)
{
    worker *self = context;
    memcached_st *clone = memcached_clone(NULL, self->shared);
    self->is_right =
        memcached_generate_hash(self->shared, TEXT("key")) < memcached_server_count(self->shared);
    self->is_right &= work_on(clone, self->number);
    memcached_free(clone);
    return NULL;
}

THREADED_TEST(threads_may_clone_a_handle_that_has_never_been_used)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool(EAGER "#: timeout = 5s\n", &fleet, 2);
    memcached_st *shared = program_open("pool.conf");
    worker workers[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        workers[i] = (worker){.shared = shared, .number = i};
        ck_assert_int_eq(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
        ck_assert(workers[i].is_right);
    }
    memcached_free(shared);
}

TEST(a_pool_of_handles_hands_out_routed_ones)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool("", &fleet, 2);
    const char *string =
        test_format("--SOCKET=\"%s\" --POOL-MIN=2 --POOL-MAX=2", program_path("pool.conf"));
    memcached_pool_st *pool = memcached_pool(TEXT(string));
    for (size_t i = 0; i < 3; i++) {
        memcached_st *handle = memcached_pool_fetch(pool, NULL, NULL);
        ck_assert(work_on(handle, i));
        memcached_pool_behavior_set(pool, MEMCACHED_BEHAVIOR_BINARY_PROTOCOL, i % 2);
        memcached_pool_release(pool, handle);
    }
    memcached_pool_destroy(pool);
}

TEST_EACH(a_child_may_use_and_free_its_parents_handle, TEST_TRANSPORTS)
{
    test_fleet fleet = test_start_fleet(2);
    program_write_pool(test_format("%s#: timeout = 5s\n", test_transports[row]), &fleet, 2);
    memcached_st *handle = program_open("pool.conf");
    ck_assert(work_on(handle, 0));
    pid_t child = fork();
    if (child == 0) {
        bool is_right = work_on(handle, 1);
        memcached_quit(handle);
        memcached_free(handle);
        _exit(!is_right);
    }
    ck_assert(work_on(handle, 2));
    ck_assert_int_eq(test_wait(child), 0);
    ck_assert(work_on(handle, 3));
    memcached_free(handle);
}

/* The socket whose other end is the server, as a program that closes every descriptor meets it. */
static int socket_to(const test_server *server)
{
    for (int descriptor = STDERR_FILENO + 1; descriptor < FD_SETSIZE; descriptor++) {
        struct sockaddr_in peer = {0};
        if (getpeername(descriptor, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) == 0 &&
            peer.sin_family == AF_INET && ntohs(peer.sin_port) == server->port)
            return descriptor;
    }
    return -1;
}

/* True if the handle works, and leaves alone a socket of the program's own under the old number. */
static bool outlives_its_descriptor(memcached_st *handle, int descriptor)
{
    int pair[2];
    bool is_right = socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) == 0 &&
                    dup2(pair[0], descriptor) == descriptor && work_on(handle, 1);
    char heard[2];
    return is_right && write(descriptor, "!", 1) == 1 && read(pair[1], heard, sizeof heard) == 1;
}

typedef enum parting { FREES, QUITS, FORKS, PARTING_COUNT } parting;

TEST_EACH(a_program_that_has_no_connection_may_reuse_any_descriptor, PARTING_COUNT *TEST_TRANSPORTS)
{
    parting way = (parting)(row % PARTING_COUNT);
    test_fleet fleet = test_start_fleet(1);
    program_write_pool(test_transports[row / PARTING_COUNT], &fleet, 1);
    memcached_st *handle = program_open("pool.conf");
    ck_assert(work_on(handle, 0));
    int descriptor = socket_to(fleet.servers[0]);
    ck_assert_int_ge(descriptor, 0);
    if (way == FREES) {
        memcached_free(handle);
        handle = program_open("pool.conf");
    } else if (way == QUITS) {
        memcached_quit(handle);
    }
    if (way == FORKS) {
        pid_t child = fork();
        if (child == 0)
            _exit(!outlives_its_descriptor(handle, descriptor));
        ck_assert_int_eq(test_wait(child), 0);
    } else {
        ck_assert(outlives_its_descriptor(handle, descriptor));
    }
    memcached_free(handle);
}
