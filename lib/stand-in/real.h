/* The real libmemcached, which the stand-in hides and which does all that the stand-in does not. */
#ifndef KT_STAND_IN_REAL_H
#define KT_STAND_IN_REAL_H

#include "base/common.h"

/* So that what we define of it is exported. */
#pragma GCC visibility push(default)
#include <libmemcached/memcached.h>
#pragma GCC visibility pop

/* The calls that we hide and still need. Each is memcached_NAME. */
/* clang-format off */
#define KT_HIDDEN_CALLS(EACH) \
    EACH(add_by_key) EACH(analyze) EACH(append_by_key) EACH(cas_by_key) EACH(clone) EACH(create) \
    EACH(decrement_by_key) EACH(decrement_with_initial_by_key) EACH(delete_by_key) EACH(dump) \
    EACH(error_print) EACH(exist_by_key) EACH(fetch) EACH(fetch_execute) EACH(fetch_result) \
    EACH(flush) EACH(free) EACH(generate_hash) EACH(get_by_key) EACH(increment_by_key) \
    EACH(increment_with_initial_by_key) EACH(instance_next_retry) EACH(last_error) \
    EACH(last_error_message) EACH(mget_by_key) EACH(mget_execute_by_key) EACH(prepend_by_key) \
    EACH(push) EACH(quit) EACH(replace_by_key) EACH(reset_last_disconnected_server) \
    EACH(server_add_unix_socket_with_weight) EACH(server_add_with_weight) EACH(server_by_key) \
    EACH(server_cursor) EACH(server_error) EACH(server_error_return) \
    EACH(server_get_last_disconnect) EACH(server_instance_by_position) \
    EACH(server_major_version) EACH(server_micro_version) EACH(server_minor_version) \
    EACH(server_name) EACH(server_port) EACH(server_push) EACH(server_response_count) \
    EACH(server_srcport) EACH(server_type) EACH(servers_reset) EACH(set_by_key) EACH(stat) \
    EACH(stat_execute) EACH(touch_by_key) EACH(verbosity) EACH(version)
/* clang-format on */

#define KT_CALL_FIELD(name) __typeof__(memcached_##name) *(name);

typedef struct kt_real_library {
    KT_HIDDEN_CALLS(KT_CALL_FIELD)
    __typeof__(memcached) *from_string;
    uintptr_t code_start;
    uintptr_t code_size;
} kt_real_library;

/* Filled in as the stand-in loads. */
extern kt_real_library kt_real;

/* In an exported function: true if the real library called it. It calls its own functions by their
 * public names, and must then hear of the servers that it has, not of the pool's. */
#define KT_CALLER_IS_REAL() \
    ((uintptr_t)__builtin_return_address(0) - kt_real.code_start < kt_real.code_size)

/* Fails if the process has a libmemcached whose structs may differ from those that we fill in. */
ketama_status kt_real_check_versions(ketama_diag *diag);

#endif
