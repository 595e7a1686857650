#include "scene.h"

#include "base/buffer.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BATCH = 500 };

void scene_write(const char *path, const char *directives, const test_fleet *fleet, size_t first,
                 size_t end)
{
    test_replace(path,
                 test_format(PATIENT "%s%s", directives, test_server_lines(fleet, first, end, 0)));
}

static ketama_client *open_briefly(const char *path)
{
    ketama_client *client = NULL;
    ketama_diag diag;
    require(ketama_client_open(&client, path, NULL, &diag) == KETAMA_OK, "%s", diag.message);
    return client;
}

void scene_fill(const char *path, size_t first, size_t end)
{
    ketama_client *client = open_briefly(path);
    for (; first < end; first += BATCH) {
        test_key keys[BATCH];
        ketama_write writes[BATCH];
        ketama_status results[BATCH];
        size_t count = KT_MIN(end - first, BATCH);
        for (size_t i = 0; i < count; i++) {
            keys[i] = test_key_at(first + i);
            writes[i] = (ketama_write){.key = keys[i].text,
                                       .key_length = keys[i].length,
                                       .value = keys[i].text,
                                       .value_length = keys[i].length};
        }
        ketama_diag diag;
        require(ketama_client_set_many(client, writes, count, results, &diag) == KETAMA_OK, "%s",
                diag.message);
    }
    ketama_client_close(client);
}

static size_t hits_in_batch(ketama_client *client, size_t first, size_t count)
{
    test_key keys[BATCH];
    const char *names[BATCH] = {0};
    size_t lengths[BATCH] = {0};
    ketama_item items[BATCH];
    ketama_status results[BATCH];
    for (size_t i = 0; i < count; i++) {
        keys[i] = test_key_at(first + i);
        names[i] = keys[i].text;
        lengths[i] = keys[i].length;
    }
    ketama_diag diag;
    require(ketama_client_get_many(client, names, lengths, count, items, results, &diag) ==
                KETAMA_OK,
            "%s", diag.message);
    size_t hits = 0;
    for (size_t i = 0; i < count; i++) {
        hits += results[i] == KETAMA_OK;
        require(results[i] != KETAMA_OK || strcmp(items[i].value, names[i]) == 0, "%s is \"%s\"",
                names[i], items[i].value);
        ketama_item_clear(&items[i]);
    }
    return hits;
}

size_t scene_hits(const char *path, size_t first, size_t end)
{
    ketama_client *client = open_briefly(path);
    size_t hits = 0;
    for (; first < end; first += BATCH)
        hits += hits_in_batch(client, first, KT_MIN(end - first, BATCH));
    ketama_client_close(client);
    return hits;
}

void scene_plant(const test_server *server, size_t first, size_t end)
{
    kt_buffer request = {0};
    for (; first < end; first++)
        kt_buffer_printf(&request, "ms %s 5 q\r\nstale\r\n", test_key_at(first).text);
    ck_assert_str_eq(test_ask(server, test_keep(request.data)), "");
}

void scene_plant_unsendable(const test_server *server)
{
    enum { HEADER = 24, EXTRAS = 8, KEY = 200 };
    uint8_t set[HEADER + EXTRAS + KEY] = {0x80, 0x01, 0, KEY, EXTRAS, [11] = EXTRAS + KEY};
    memset(set + HEADER + EXTRAS, ' ', KEY);
    int connection = test_connect(&(test_server){
        .host = server->host, .port = server->plain_port, .plain_port = server->plain_port});
    uint8_t reply[HEADER];
    ck_assert_int_eq(send(connection, set, sizeof set, 0), sizeof set);
    ck_assert_int_eq(recv(connection, reply, sizeof reply, MSG_WAITALL), sizeof reply);
    ck_assert_int_eq(reply[7], 0);
    close(connection);
}

size_t scene_items(const test_fleet *fleet)
{
    size_t items = 0;
    for (size_t i = 0; i < fleet->count; i++)
        items += test_stat(fleet->servers[i], "curr_items");
    return items;
}

json_t *scene_report(int status, const char *arguments)
{
    return test_json(test_expect(status, "ketama %s --json", arguments).out);
}

size_t scene_count(const json_t *report, const char *name)
{
    return (size_t)test_json_number(report, name);
}

void scene_await(const test_server *server, const char *statistic, uint64_t least)
{
    for (kt_time give_up = kt_now() + 60 * KT_SECOND; test_stat(server, statistic) < least;) {
        require(kt_now() < give_up, "%s never grows on %s", statistic, server->address);
        kt_sleep(5 * KT_MILLISECOND);
    }
}

pid_t scene_fork(void)
{
    fflush(NULL);
    pid_t child = fork();
    require(child >= 0, "cannot fork");
    if (child == 0)
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    return child;
}

void scene_side_by_side(size_t rows, void (*run)(size_t row))
{
    pid_t *children = test_keep(calloc(rows, sizeof *children));
    for (size_t row = 0; row < rows; row++) {
        if ((children[row] = scene_fork()) != 0)
            continue;
        const char *folder = test_format("row-%zu", row);
        require(mkdir(folder, S_IRWXU) == 0 && chdir(folder) == 0, "cannot enter %s", folder);
        run(row);
        test_stop_all_servers();
        fflush(NULL);
        _exit(EXIT_SUCCESS);
    }
    /* A row that fails has told Check why, and a second message would hide that one. */
    bool passed = true;
    for (size_t row = 0; row < rows; row++) {
        int status = test_wait(children[row]);
        require(status <= EXIT_FAILURE, "row %zu ended with status %d", row, status);
        passed = passed && status == EXIT_SUCCESS;
    }
    if (!passed)
        _exit(EXIT_FAILURE);
}
