/* The proxy's side of socket activation and readiness. The test plays the service manager. */
#include "daemon/rig.h"

#include <arpa/inet.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

/* These sockets stay open across exec. A name that starts with @ is abstract. */
static int bind_path(int type, const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    memcpy(address.sun_path, name, strlen(name));
    if (name[0] == '@')
        address.sun_path[0] = '\0';
    int bound = socket(AF_UNIX, type, 0);
    ck_assert(bind(bound, (struct sockaddr *)&address,
                   (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name))) == 0);
    return bound;
}

static int bind_port(int type, const test_server *server)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    int bound = socket(AF_INET, type, 0);
    setsockopt(bound, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    ck_assert(bind(bound, (struct sockaddr *)&address, sizeof address) == 0);
    return bound;
}

/* The command that passes two descriptors. With --listen, no fault can lead to the default port. */
static const char *activation(const char *variables, int first, int second)
{
    return test_format("exec bash -c 'exec 100<&%d 101<&%d; %s exec ketama proxy -c pool.conf "
                       "--listen ./own.sock 3<&100 4<&101'",
                       first, second, variables);
}

TEST(passed_sockets_are_served_and_outlast_the_proxy)
{
    write_pool("", test_start_server("")->address);
    test_server *proxy = test_reserve_server();
    int port = bind_port(SOCK_STREAM, proxy);
    int path = bind_path(SOCK_STREAM, "passed.sock");
    ck_assert(listen(port, 8) == 0 && listen(path, 8) == 0);

    for (size_t start = 0; start < 2; start++) {
        int early[] = {test_dial(proxy), test_dial_path("passed.sock")};
        proxy->process = test_spawn(
            test_format("%s 2>log", activation("LISTEN_PID=$$ LISTEN_FDS=2", port, path)));
        assert_serves(early[0], "k");
        assert_serves(early[1], "k");
        assert_serves(test_dial_path("own.sock"), "k");
        ck_assert_int_eq(test_stop_proxy(proxy), 0);
        assert_contains(test_read("log").start, test_format("listening on %s\n", proxy->address));
    }
}

TEST(a_pool_with_a_passed_socket_is_refused)
{
    const test_server *proxy = test_reserve_server();
    int port = bind_port(SOCK_STREAM, proxy);
    ck_assert(listen(port, 8) == 0);
    write_pool("", proxy->address);
    assert_contains(test_expect(2, "%s", activation("LISTEN_PID=$$ LISTEN_FDS=1", port, port)).err,
                    "is this proxy itself");
}

TEST(sockets_meant_for_another_process_are_left_alone)
{
    setenv("LISTEN_PID", test_format("%d", getpid()), 1);
    setenv("LISTEN_FDS", "50", 1);
    assert_serves(start_rig(1, "", "").client, "k");
}

static const struct {
    int type;
    const char *variables;
    const char *complaint;
} bad_passes[] = {
    {SOCK_STREAM, "LISTEN_PID=$$ LISTEN_FDS=1", "descriptor 3 of LISTEN_FDS is not a listening"},
    {SOCK_DGRAM, "LISTEN_PID=$$ LISTEN_FDS=1", "the socket unit needs ListenStream= and Accept=no"},
    {SOCK_STREAM, "LISTEN_PID=$$ LISTEN_FDS=one", "bad LISTEN_FDS \"one\""},
    {SOCK_STREAM, "LISTEN_PID=me LISTEN_FDS=1", "bad LISTEN_PID \"me\""},
};

TEST_EACH(what_is_not_a_listening_stream_is_refused, KT_COUNT(bad_passes))
{
    write_pool("", test_reserve_server()->address);
    int bound = bind_port(bad_passes[row].type, test_reserve_server());
    assert_contains(test_expect(2, "%s", activation(bad_passes[row].variables, bound, bound)).err,
                    bad_passes[row].complaint);
}

static const char *notice_from(int manager)
{
    char text[64] = "";
    ck_assert(poll(&(struct pollfd){.fd = manager, .events = POLLIN}, 1, 20000) == 1);
    ck_assert(recv(manager, text, sizeof text - 1, 0) > 0);
    return test_format("%s", text);
}

TEST_EACH(the_manager_hears_when_the_proxy_is_ready_and_when_it_stops, 2)
{
    const char *name =
        test_format("%s%s/notify", row == 0 ? "" : "@", (char *)test_keep(getcwd(NULL, 0)));
    int manager = bind_path(SOCK_DGRAM, name);
    write_pool("", test_start_server("")->address);
    test_server *proxy = test_reserve_server();
    proxy->process = test_spawn(test_format(
        "NOTIFY_SOCKET=%s exec ketama proxy -c pool.conf --listen %s 2>log", name, proxy->address));
    ck_assert_str_eq(notice_from(manager), "READY=1");
    assert_serves(test_dial(proxy), "k");
    ck_assert_int_eq(test_stop_proxy(proxy), 0);
    ck_assert_str_eq(notice_from(manager), "STOPPING=1");
}

TEST(a_manager_that_is_gone_costs_a_warning)
{
    setenv("NOTIFY_SOCKET", test_format("%s/gone", (char *)test_keep(getcwd(NULL, 0))), 1);
    test_rig rig = start_rig(1, "", "");
    test_await_log(rig.proxy, "warning: cannot send READY=1 to NOTIFY_SOCKET", 1);
    assert_serves(rig.client, "k");
}
