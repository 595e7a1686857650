/* What a program does with libmemcached, knowing nothing of the stand-in. */
#ifndef TEST_STAND_IN_PROGRAM_H
#define TEST_STAND_IN_PROGRAM_H

#include "support/clients.h"
#include "support/files.h"
#include "support/pools.h"

#include <libmemcached/memcached.h>

#define EAGER "#: reload-interval = 0ms\n"

#define assert_code(call, expected) \
    ck_assert_str_eq(memcached_strerror(NULL, call), memcached_strerror(NULL, expected))

/* The absolute path of a file in the test's folder. */
const char *program_path(const char *name);

/* A handle whose only server is that. The caller frees it. */
memcached_st *program_open(const char *name);

/* Replaces pool.conf by the directives and the fleet's first `count` servers. */
void program_write_pool(const char *directives, const test_fleet *fleet, size_t count);

void program_turn_on(memcached_st *handle, memcached_behavior_t behaviour);
void program_set_prefix(memcached_st *handle, const char *prefix);

memcached_return_t program_set(memcached_st *handle, const char *key, const char *value);

/* The value, or else the return code in brackets. It lasts until the test ends. */
const char *program_get(memcached_st *handle, const char *key);
#define PROGRAM_MISS "[NOT FOUND]"

/* The one server of the fleet that holds `name`. */
const test_server *program_holder(const test_fleet *fleet, const char *name);

/* From here on standard error goes to a file, which the second call reads. */
void program_catch_log(void);
const char *program_log(void);

#endif
