#include "stand-in/program.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

const char *program_path(const char *name)
{
    return test_format("%s/%s", (const char *)test_keep(getcwd(NULL, 0)), name);
}

memcached_st *program_open(const char *name)
{
    memcached_st *handle = memcached_create(NULL);
    assert_code(memcached_server_add(handle, program_path(name), 0), MEMCACHED_SUCCESS);
    return handle;
}

void program_write_pool(const char *directives, const test_fleet *fleet, size_t count)
{
    test_replace("pool.conf",
                 test_format("%s%s", directives, test_server_lines(fleet, 0, count, 0)));
}

void program_turn_on(memcached_st *handle, memcached_behavior_t behaviour)
{
    assert_code(memcached_behavior_set(handle, behaviour, 1), MEMCACHED_SUCCESS);
}

void program_set_prefix(memcached_st *handle, const char *prefix)
{
    assert_code(memcached_callback_set(handle, MEMCACHED_CALLBACK_NAMESPACE, prefix),
                MEMCACHED_SUCCESS);
}

memcached_return_t program_set(memcached_st *handle, const char *key, const char *value)
{
    return memcached_set(handle, TEXT(key), TEXT(value), 0, 0);
}

const char *program_get(memcached_st *handle, const char *key)
{
    memcached_return_t code = MEMCACHED_FAILURE;
    char *value = memcached_get(handle, TEXT(key), NULL, NULL, &code);
    if (code != MEMCACHED_SUCCESS)
        return test_format("[%s]", memcached_strerror(handle, code));
    return value != NULL ? test_keep(value) : "";
}

const test_server *program_holder(const test_fleet *fleet, const char *name)
{
    const test_server *holder = NULL;
    for (size_t i = 0; i < fleet->count; i++) {
        if (test_peek(fleet->servers[i], name) == NULL)
            continue;
        require(holder == NULL, "%s is on two servers", name);
        holder = fleet->servers[i];
    }
    require(holder != NULL, "%s is on no server", name);
    return holder;
}

void program_catch_log(void)
{
    int file = open("log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    ck_assert_int_eq(dup2(file, STDERR_FILENO), STDERR_FILENO);
    close(file);
}

const char *program_log(void)
{
    return test_read("log").start;
}
