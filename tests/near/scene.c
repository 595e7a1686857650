#include "scene.h"

#include "support/command.h"

#include <unistd.h>

void set_elsewhere(ketama_client *client, const char *key, const char *value)
{
    pid_t child = fork();
    if (child == 0)
        _exit(ketama_client_set(client, TEXT(key), TEXT(value), 0, 0, NULL) != KETAMA_OK);
    ck_assert_int_eq(test_wait(child), 0);
}

void set_on(const test_server *server, const char *key, const char *value)
{
    const char *set = test_format("set %s 0 0 %zu\r\n%s\r\n", key, strlen(value), value);
    ck_assert_str_eq(test_ask(server, set), "STORED\r\n");
}

kt_time await_value(ketama_client *client, const char *key, const char *value)
{
    kt_time deadline = kt_now() + 20 * KT_SECOND;
    for (kt_time last_other = 0;; kt_sleep(KT_MILLISECOND)) {
        kt_time began = kt_now();
        const char *got = test_get(client, key);
        if (strcmp(got, value) == 0)
            return last_other;
        require(began < deadline, "%s is still %s, not %s", key, got, value);
        last_other = began;
    }
}
