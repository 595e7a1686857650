#include "roll.h"

#include <stdlib.h>

#define POLL_GAP (50 * KT_MILLISECOND)
#define LONGEST_WAIT (20 * KT_SECOND)

void roll_write(const char *path, const char *directives, const test_fleet *fleet, size_t first,
                size_t end)
{
    test_replace(path, test_format("%s%s", directives, test_server_lines(fleet, first, end, 0)));
}

ketama_client *roll_open(const char *host, const char *path)
{
    setenv("KETAMA_HOST", host, 1);
    return test_open_file(path, NULL);
}

ketama_client *roll_join(const char *host, const char *path)
{
    ketama_client *client = roll_open(host, path);
    assert_status(test_set(client, "key", "value"), KETAMA_OK);
    return client;
}

static bool is_set(const json_t *client, const char *member)
{
    return json_is_true(json_object_get(client, member));
}

static const char *describe(const json_t *client)
{
    static const char *const troubles[] = {"silent", "reload_failed", "owes_hints", "distrusts"};
    int processes = (int)test_json_number(client, "processes");
    const char *text = test_format(
        "%s %s%s%s %s", json_string_value(json_object_get(client, "host")),
        json_string_value(json_object_get(client, "way_in")),
        processes > 1 ? test_format("*%d", processes) : "", is_set(client, "shared") ? "+" : "",
        is_set(client, "behind") ? "behind" : "current");
    for (size_t i = 0; i < KT_COUNT(troubles); i++)
        text = is_set(client, troubles[i]) ? test_format("%s %s", text, troubles[i]) : text;
    return text;
}

const char *roll_call(const char *arguments)
{
    test_outcome outcome = test_run("ketama clients --json %s", arguments);
    require(outcome.out_length > 0, "%s", outcome.err);
    const json_t *clients = json_object_get(test_json(outcome.out), "clients");
    const char *text = "";
    for (size_t i = 0; i < json_array_size(clients); i++)
        text = test_format("%s%s%s", text, i > 0 ? "; " : "", describe(json_array_get(clients, i)));
    ck_assert_int_eq(outcome.status == 1, strstr(text, " behind") != NULL);
    return text;
}

void roll_await(const char *arguments, const char *expected, ketama_client *busy)
{
    for (kt_time deadline = kt_now() + LONGEST_WAIT;; kt_sleep(POLL_GAP)) {
        if (busy != NULL)
            test_get(busy, "key");
        const char *listed = roll_call(arguments);
        if (strcmp(listed, expected) == 0)
            return;
        require(kt_now() < deadline, "it lists \"%s\", not \"%s\"", listed, expected);
    }
}

uint64_t roll_scope(void)
{
    kt_route_table routes;
    assert_status(kt_route_table_load(&routes, "pool.conf", NULL, NULL), KETAMA_OK);
    kt_note_side sides[KT_NOTE_SIDES];
    kt_note_sides(&routes, sides);
    kt_route_table_clear(&routes);
    return sides[0].scope;
}

void roll_plant(const test_server *server, kt_note_key key, const char *value)
{
    ck_assert_str_eq(
        test_ask(server, test_format("set %s 0 0 %zu\r\n%s\r\n", key.text, strlen(value), value)),
        "STORED\r\n");
}

void roll_fill(const test_server *server, unsigned first_row, unsigned end_row, const char *note)
{
    uint64_t scope = roll_scope();
    kt_buffer sets = {0};
    for (unsigned row = first_row; row < end_row; row++) {
        for (unsigned column = 0; column < KT_NOTE_COLUMNS; column++)
            kt_buffer_printf(&sets, "set %s 0 0 %zu noreply\r\n%s\r\n",
                             kt_note_slot_key(scope, row, column).text, strlen(note), note);
    }
    ck_assert_str_eq(test_ask(server, sets.data), "");
    kt_buffer_clear(&sets);
}

uint64_t roll_stores(const test_fleet *fleet)
{
    uint64_t stores = 0;
    for (size_t i = 0; i < fleet->count; i++)
        stores += test_stat(fleet->servers[i], "cmd_set");
    return stores;
}
