/* Key dumps that go wrong in ways that a real server does not show on demand. */
#include "scene.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#define ENTRY "key=a exp=-1 la=1 cas=1 fetch=no cls=1 size=60\n"

/* Answers `stats`, and then hangs up after the next of `dumps`. */
static void serve(int listener, const char *const *dumps)
{
    for (int peer; (peer = accept(listener, NULL, NULL)) >= 0; close(peer)) {
        char request[64] = "";
        if (read(peer, request, sizeof request - 1) <= 0)
            continue;
        const char *reply = request[0] == 's' ? "STAT curr_items 1\r\nEND\r\n" : *dumps++;
        /* In two parts, since no reader may count on whole lines. */
        int half = (int)strlen(reply) / 2;
        dprintf(peer, "%.*s", half, reply);
        kt_sleep(5 * KT_MILLISECOND);
        dprintf(peer, "%s", reply + half);
    }
    _exit(1);
}

static void start_mock(const char *const *dumps)
{
    test_server *server = test_reserve_server();
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    ck_assert(bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
              listen(listener, 8) == 0);
    if ((server->process = scene_fork()) == 0)
        serve(listener, dumps);
    close(listener);
    test_write("ketama.conf", test_format(PATIENT "%s\n", server->address));
}

TEST(a_busy_crawler_is_asked_again)
{
    start_mock((const char *[]){"BUSY currently processing crawler request\r\n",
                                "ERROR locked try again later\r\n", ENTRY ENTRY "END\r\n"});
    test_outcome outcome = test_expect(0, "ketama sweep --json");
    assert_contains(outcome.err, "is busy");
    ck_assert_uint_eq(scene_count(test_json(outcome.out), "scanned"), 2);
}

static const struct {
    const char *dump, *why;
} broken[] = {
    {ENTRY, "cut short"},
    {ENTRY "key=b exp", "cut short"},
    {ENTRY "EN", "cut short"},
    {ENTRY "SERVER_ERROR \033[2J\r\n", "cut short by \"SERVER_ERROR \\x1b[2J\""},
    {"", "cannot list its keys"},
    {"BADCLASS invalid class id\r\n", "memcached 1.6"},
    {"key=a%2 exp=-1\nEND\r\n", "makes no sense"},
    {"key=a%zz exp=-1\nEND\r\n", "makes no sense"},
    {"key= exp=-1\nEND\r\n", "makes no sense"},
};

TEST_EACH(a_dump_that_is_not_whole_is_a_failure, KT_COUNT(broken))
{
    start_mock(&broken[row].dump);
    test_outcome outcome = test_expect(3, "ketama sweep --apply --json");
    assert_contains(outcome.err, broken[row].why);
    ck_assert(json_is_false(json_object_get(test_json(outcome.out), "complete")));
}

TEST(the_list_is_kept_in_tmpdir_and_leaves_no_file)
{
    test_fleet fleet = test_start_fleet(1);
    scene_write("ketama.conf", "", &fleet, 0, 1);
    scene_fill("ketama.conf", 0, 10);
    assert_contains(test_expect(3, "TMPDIR=spool ketama sweep").err, "in spool (set TMPDIR)");
    test_expect(0, "mkdir spool && TMPDIR=spool ketama sweep && rmdir spool");
}
