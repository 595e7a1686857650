/* Where the proxy listens, and what keeps it from starting. */
#include "daemon/rig.h"

#include <grp.h>
#include <sys/stat.h>

/* Starts a proxy that must refuse to, and returns what it said. */
static const char *refusal_of(const char *options)
{
    return test_expect(2, "exec timeout 20 ketama proxy -c pool.conf %s", options).err;
}

static const char *here(const char *name)
{
    return test_format("%s/%s", (char *)test_keep(getcwd(NULL, 0)), name);
}

static struct stat facts_of(const char *path)
{
    struct stat facts;
    require(lstat(path, &facts) == 0, "%s is not there", path);
    return facts;
}

static const struct {
    const char *given;
    const char *host;
} forms[] = {
    {"0", "127.0.0.1"},           {":0", "127.0.0.1"},  {"localhost:0", "127.0.0.1"},
    {"127.0.0.2:0", "127.0.0.2"}, {"[::1]:0", "[::1]"},
};

TEST_EACH(it_listens_on_each_form_of_address_and_logs_the_port, KT_COUNT(forms))
{
    test_rig rig = start_rig(1, "", test_format("--listen '%s'", forms[row].given));
    const char *port = logged_after(rig.proxy, test_format("listening on %s:", forms[row].host));
    ck_assert_str_ne(port, "0");
    const char *same_form =
        test_format("%.*s%s", (int)strlen(forms[row].given) - 1, forms[row].given, port);
    assert_contains(test_expect(0, "ketama status --proxy '%s'", same_form).out,
                    pool_fingerprint());
    assert_serves(rig.client, "k");
    assert_lacks(test_proxy_log(rig.proxy), "warning");
}

#define TWENTY "/4567890123456789012"

static const struct {
    const char *options;
    const char *complaint;
} bad_options[] = {
    {"--listen ''", "bad address \"\": expected a port"},
    {"--listen 65536", "expected a port up to 65535"},
    {"--listen 127.0.0.1", "expected a port"},
    {"--listen proxy.sock", "a socket's path with a slash"},
    {"--listen 'no host:0'", "the host must be an IP address or localhost"},
    {"--listen 127.0.0.256:0", "the host must be an IP address"},
    {"--listen ::1:0", "an IPv6 address needs brackets"},
    {"--listen '[127.0.0.1]:0'", "the brackets do not hold an IPv6 address"},
    {"--listen ." TWENTY TWENTY TWENTY TWENTY TWENTY TWENTY, "the path is too long for a socket"},
    {"--listen absent/proxy.sock", "cannot listen on absent/proxy.sock: its folder does not exist"},
    {"--listen ./pool.conf", "cannot listen on ./pool.conf: the file exists, and is not a socket"},
    {"--listen ./first.sock", "cannot listen on ./first.sock: the socket is in use"},
    {"--metrics nine", "bad address \"nine\""},
    {"--socket-mode 0668", "bad --socket-mode \"0668\""},
    {"--socket-mode 4660", "bad --socket-mode \"4660\""},
    {"--socket-mode ''", "bad --socket-mode \"\""},
    {"--socket-group no-such-group", "bad --socket-group \"no-such-group\""},
    {"--threads 0", "--threads takes a whole number from 1"},
    {"--max-clients 0", "--max-clients takes a whole number from 1"},
    {"--listen tcp://127.0.0.1", "expected a port"},
    {"--listen unix:$PWD/first.sock", "first.sock: the socket is in use"},
    {"--max-buffered 256Mbit", "--max-buffered takes a size"},
    {"--max-buffered '2MiB # or so'", "--max-buffered takes a size"},
    {"--max-buffered 1KiB", "--max-buffered takes a size"},
};

TEST_EACH(a_bad_option_is_named_and_leaves_no_file_behind, KT_COUNT(bad_options))
{
    write_pool("", test_reserve_server()->address);
    assert_contains(refusal_of(test_format("--listen ./first.sock %s", bad_options[row].options)),
                    bad_options[row].complaint);
    ck_assert_str_eq(test_expect(0, "ls -A").out, "pool.conf\n");
}

TEST(a_port_is_refused_while_it_is_in_use_and_free_at_once_afterwards)
{
    test_rig rig = start_rig(1, "", "");
    assert_contains(refusal_of(test_format("--listen %s", rig.proxy->address)),
                    test_format("cannot listen on %s: Address already in use; stop the program",
                                rig.proxy->address));
    assert_serves(rig.client, "k");
    ck_assert_int_eq(test_stop_proxy(rig.proxy), 0);
    close(rig.client); /* the proxy closed first, so its end lingers */
    test_launch_proxy(rig.proxy, "pool.conf", "");
    assert_serves(test_dial(rig.proxy), "k");
}

static const struct {
    const char *option;
    mode_t umask;
    mode_t mode;
} modes[] = {{"", 077, 0660}, {"--socket-mode 600", 0, 0600}, {"--socket-mode 0666", 022, 0666}};

TEST_EACH(a_socket_has_its_mode_whatever_the_umask_and_goes_with_the_proxy, KT_COUNT(modes))
{
    umask(modes[row].umask);
    test_rig rig =
        start_rig(1, "", test_format("--listen './with space.sock' %s", modes[row].option));
    ck_assert_uint_eq(facts_of("with space.sock").st_mode, S_IFSOCK | modes[row].mode);
    assert_serves(test_dial_path("with space.sock"), "k");
    ck_assert_int_eq(test_stop_proxy(rig.proxy), 0);
    ck_assert(access("with space.sock", F_OK) != 0);
}

/* A group that this user may give files to: not the usual one, if there is a choice. */
static const struct group *other_group(void)
{
    const struct group *entry = NULL;
    while ((entry = getgrent()) != NULL) {
        if (entry->gr_gid != getegid() && (geteuid() == 0 || group_member(entry->gr_gid)))
            return entry;
    }
    return getgrgid(getegid());
}

TEST_EACH(a_socket_has_the_group_given_by_name_or_number, 2)
{
    const struct group *group = other_group();
    require(group != NULL, "this user has no group with a name");
    start_rig(1, "",
              test_format("--listen ./p.sock --socket-group %s",
                          row == 0 ? group->gr_name : test_format("%u", group->gr_gid)));
    ck_assert_uint_eq(facts_of("p.sock").st_gid, group->gr_gid);
}

TEST(a_live_socket_is_refused_and_a_stale_one_is_replaced)
{
    test_rig rig = start_rig(1, "", "--listen ./p.sock");
    assert_contains(refusal_of("--listen ./p.sock"), "the socket is in use");
    assert_serves(test_dial_path("p.sock"), "k");

    test_kill_server(rig.proxy);
    ck_assert(S_ISSOCK(facts_of("p.sock").st_mode));
    test_launch_proxy(rig.proxy, "pool.conf", "--listen ./p.sock");
    test_await_log(rig.proxy, "listening on ./p.sock", 1);
    assert_serves(test_dial_path("p.sock"), "k");
}

TEST(a_proxy_that_stops_leaves_its_successors_socket)
{
    test_rig rig = start_rig(1, "", "--listen ./p.sock");
    ck_assert(unlink("p.sock") == 0);
    test_await_log(test_start_proxy("pool.conf", "--listen ./p.sock"), "listening on ./p.sock", 1);
    ck_assert_int_eq(test_stop_proxy(rig.proxy), 0);
    assert_serves(test_dial_path("p.sock"), "k");
}

enum { OWN_PORT, OWN_PAGES, OWN_SOCKET, LINK_TO_IT, BY_A_ROUTE, SASL, UNUSABLE_COUNT };

/* Writes a pool that a proxy on these addresses and ./p.sock cannot use. Returns the complaint. */
static const char *write_unusable_pool(size_t kind, const test_server *proxy,
                                       const test_server *pages, const test_server *server)
{
    const char *itself[] = {
        [OWN_PORT] = proxy->address, [OWN_PAGES] = pages->address,  [OWN_SOCKET] = here("p.sock"),
        [LINK_TO_IT] = here("link"), [BY_A_ROUTE] = proxy->address,
    };
    test_expect(0, "ln -sf p.sock link && umask 77 && echo ada:secret > password");
    if (kind == SASL) {
        write_pool("#: sasl-file = password\n", server->address);
        return "pool.conf:2: the proxy cannot use sasl-file";
    }
    if (kind == BY_A_ROUTE) {
        test_write("other.conf", itself[kind]);
        write_pool("#: route = session: other.conf\n", server->address);
        return test_format("other.conf:1: %s is this proxy itself", itself[kind]);
    }
    write_pool("", test_format("%s\n%s\n", server->address, itself[kind]));
    return test_format("pool.conf:3: %s is this proxy itself", itself[kind]);
}

TEST_EACH(a_pool_with_the_proxy_itself_or_sasl_is_refused_at_a_reload_and_at_the_start,
          UNUSABLE_COUNT)
{
    const test_server *pages = test_reserve_server();
    const char *options = test_format("--listen ./p.sock --metrics %s", pages->address);
    test_rig rig = start_rig(1, UNWATCHED, options);
    const char *fingerprint = pool_fingerprint();
    const char *complaint = write_unusable_pool(row, rig.proxy, pages, rig.fleet.servers[0]);
    reload_and_await(rig.proxy, complaint);
    assert_contains(test_ask(rig.proxy, "stats pool\r\n"), fingerprint);
    assert_serves(rig.client, "session:1");

    ck_assert_int_eq(test_stop_proxy(rig.proxy), 0);
    assert_contains(refusal_of(test_format("--listen %s %s", rig.proxy->address, options)),
                    complaint);
}

TEST(the_proxy_knows_itself_by_name_and_takes_its_port_on_another_address)
{
    test_rig rig = start_rig(1, UNWATCHED, "--listen 0");
    const char *port = logged_after(rig.proxy, "listening on 127.0.0.1:");
    write_pool(UNWATCHED, test_format("localhost:%s", port));
    reload_and_await(rig.proxy, test_format("localhost:%s is this proxy itself", port));
    write_pool(UNWATCHED, test_format("%s:%s", rig.proxy->host, port));
    reload_and_await(rig.proxy, "reloaded");
}
