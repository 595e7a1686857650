/* ketama agent, as a process. */
#include "cli/figures.h"
#include "etcd/rig.h"
#include "support/relay.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static int listen_as_systemd(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = "notify"};
    int manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    ck_assert(bind(manager, (struct sockaddr *)&address, sizeof address) == 0);
    setenv("NOTIFY_SOCKET", test_keep(realpath("notify", NULL)), 1);
    return manager;
}

static bool was_told(int manager, const char *state)
{
    char told[32] = "";
    return recv(manager, told, sizeof told - 1, 0) > 0 && strcmp(told, state) == 0;
}

static bool has_error(cli_etcd *etcd, const char *host, const char *part)
{
    return strstr(report_of(etcd, host).error, part) != NULL;
}

static cli_revision writes_so_far(cli_etcd *etcd)
{
    cli_etcd_result result;
    assert_ok(cli_etcd_get(etcd, "none", &result, &diag));
    return result.revision;
}

TEST(an_agent_reports_a_revision_only_once_clients_must_have_loaded_it)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    int manager = listen_as_systemd();
    pid_t agent = start_agent("one", cluster->flags);
    await(has_error(etcd, "one", "no pool called web"));
    ck_assert(!was_told(manager, "READY=1"));

    const char *slow = "#: reload-interval = 1h\n127.0.0.1:11211\n";
    cli_revision first = publish_text(etcd, POOL_A);
    await(was_told(manager, "READY=1"));
    ck_assert(has_text("one/ketama.conf", POOL_A));
    await(follows(etcd, "one", first));
    cli_revision second = publish_text(etcd, slow);
    await(follows(etcd, "one", second));
    cli_agent_report report = report_of(etcd, "one");
    assert_contains(test_expect(0, "ketama check -c one/ketama.conf").out,
                    cli_fingerprint(report.fingerprint));
    ck_assert_str_eq(report.release, PACKAGE_VERSION);

    /* Clients of the second look again only in an hour, whatever the third says. */
    publish_text(etcd, POOL_C);
    await(has_text("one/ketama.conf", POOL_C));
    kt_sleep(700 * KT_MILLISECOND);
    ck_assert_int_eq(report_of(etcd, "one").revision, second);

    assert_status(cli_agent_forget(etcd, "one", &diag), KETAMA_EXISTS);
    stop_agent(agent);
    ck_assert(was_told(manager, "STOPPING=1"));
    report = report_of(etcd, "one");
    ck_assert(!report.alive && report.revision == second);
    assert_status(cli_agent_forget(etcd, "on", &diag), KETAMA_NOT_FOUND);
    assert_status(cli_agent_forget(etcd, "../pool", &diag), KETAMA_BAD_ARGUMENT);
    assert_ok(cli_agent_forget(etcd, "one", &diag));
    ck_assert_str_eq(report_of(etcd, "one").host, "");
    cli_etcd_close(etcd);
    close(manager);
}

TEST(an_agent_undoes_an_edit_and_keeps_its_files_through_garbage)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    test_write("side.conf", POOL_B);
    cli_revision revision = publish_text(etcd, POOL_A "#: handoff-to = side.conf\n");
    pid_t agent = start_agent("one", cluster->flags);
    await(follows(etcd, "one", revision));

    test_replace("one/side.conf", POOL_C);
    await(has_text("one/side.conf", POOL_B));
    ck_assert(has_logged("one", "was changed on this host"));
    ck_assert(has_logged("one", "/one/.ketama.conf.agent. To change the pool"));
    ck_assert(has_text("one/.ketama.conf.agent/replaced-side.conf", POOL_C));

    assert_ok(cli_etcd_put(etcd, POOL_KEY, kt_span_of("{\"format\": 2}\n"), 0, &diag));
    await(has_error(etcd, "one", "upgrade ketama"));
    assert_ok(delete_key(etcd, POOL_KEY));
    await(has_error(etcd, "one", "no pool called web"));
    test_expect(0, "cmp source.conf one/ketama.conf && cmp side.conf one/side.conf");

    /* It tries again by itself, once the host has what the revision needs. */
    revision = publish_text(etcd, POOL_A "#: sasl-file = login\n");
    await(has_error(etcd, "one", "one/login"));
    test_write("one/login", "me:hunter2\n");
    await(follows(etcd, "one", revision));
    ck_assert(access("one/side.conf", F_OK) != 0);
    stop_agent(agent);
    cli_etcd_close(etcd);
}

TEST(two_agents_on_one_file_or_with_one_name_are_caught)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    cli_revision revision = publish_text(etcd, POOL_A);
    pid_t agent = start_agent("one", cluster->flags);
    await(follows(etcd, "one", revision));
    ck_assert_int_eq(test_wait(start_agent("one", test_format("%s --host other", cluster->flags))),
                     1);
    ck_assert(has_logged("one", "another agent already manages"));

    pid_t twin = start_agent("two", test_format("%s --host one", cluster->flags));
    await(has_logged("two", "two agents use this host name"));
    ck_assert(has_error(etcd, "one", "two agents use this host name"));
    stop_agent(twin);
    ck_assert(follows(etcd, "one", revision));

    /* An agent that is killed and started again is no twin of itself. */
    kill(agent, SIGKILL);
    test_wait(agent);
    revision = publish_text(etcd, POOL_B);
    agent = start_agent("one", cluster->flags);
    await(follows(etcd, "one", revision));
    ck_assert(!has_logged("one", "two agents"));
    stop_agent(agent);
    cli_etcd_close(etcd);
}

TEST(a_host_that_is_cut_off_falls_silent_and_catches_up)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    const test_relay *relay = test_start_relay(cluster->members[0]);
    cli_etcd *etcd = connect_with(cluster->flags);
    cli_revision first = publish_text(etcd, POOL_A);
    pid_t cut =
        start_agent("cut", test_format("--etcd http://%s --silent-after 1s --etcd-timeout 1s",
                                       relay->front->address));
    pid_t idle = start_agent("idle", test_format("%s --silent-after 4s", cluster->flags));
    await(follows(etcd, "cut", first) && follows(etcd, "idle", first));
    cli_revision writes = writes_so_far(etcd);

    test_relay_refuse(relay);
    test_relay_reset(relay);
    await(has_logged("cut", "the files stay as they are"));
    test_replace("cut/ketama.conf", POOL_C);
    await(!report_of(etcd, "cut").alive);
    ck_assert_int_eq(report_of(etcd, "cut").revision, first);
    ck_assert(has_text("cut/ketama.conf", POOL_C));
    /* The one write is the end of that lease: the idle agent has only renewed its own. */
    ck_assert_int_eq(writes_so_far(etcd), writes + 1);

    assert_ok(cli_agent_forget(etcd, "cut", &diag));
    publish_text(etcd, POOL_C);
    cli_revision last = publish_text(etcd, POOL_B);
    test_etcdctl(cluster, "compact %d", (int)last);
    test_relay_mend(relay);
    await(follows(etcd, "cut", last));
    ck_assert(has_text("cut/ketama.conf", POOL_B));
    stop_agent(cut);
    stop_agent(idle);
    cli_etcd_close(etcd);
}

static void restart_with(test_etcd *cluster, const char *command)
{
    test_kill_server(cluster->members[0]);
    test_expect(0, "%s", command);
    test_etcd_restart(cluster, 0);
}

TEST(a_restored_etcd_takes_no_host_back_and_a_wiped_one_starts_anew)
{
    test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    publish_text(etcd, POOL_A);
    test_etcdctl(cluster, "snapshot save backup");
    publish_text(etcd, POOL_B);
    pid_t agent = start_agent("one", cluster->flags);
    await(has_text("one/ketama.conf", POOL_B));

    const char *peer = cluster->peers[0]->address;
    restart_with(cluster,
                 test_format("rm -r etcd-0.data && etcdctl snapshot restore backup --name m0 "
                             "--data-dir etcd-0.data --initial-cluster m0=http://%s "
                             "--initial-advertise-peer-urls http://%s",
                             peer, peer));
    await(has_error(etcd, "one", "publish the pool again"));
    ck_assert(has_text("one/ketama.conf", POOL_B));
    test_write("ketama.conf", POOL_A);
    assert_contains(test_expect(0, "ketama publish --pool web %s", cluster->flags).out,
                    "Published");
    await(follows(etcd, "one", revision_of(etcd)));
    ck_assert(has_text("one/ketama.conf", POOL_A));

    restart_with(cluster, "rm -r etcd-0.data");
    cli_revision anew = publish_text(etcd, POOL_C);
    await(follows(etcd, "one", anew));
    ck_assert(has_text("one/ketama.conf", POOL_C));
    stop_agent(agent);
    cli_etcd_close(etcd);
}

/* A sanitizer keeps what is freed. */
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
static long private_kilobytes_of(pid_t process)
{
    const char *line = test_expect(0, "grep RssAnon /proc/%d/status", (int)process).out;
    return strtol(line + strlen("RssAnon:"), NULL, 10);
}

TEST(an_agent_gives_back_the_memory_that_a_large_pool_took)
{
    const test_etcd *cluster = test_start_etcd((test_etcd_options){0});
    cli_etcd *etcd = connect_with(cluster->flags);
    const char *servers = test_expect(0, "seq -f '127.0.0.1:%%g' 20001 21000").out;
    pid_t agent = start_agent("one", cluster->flags);
    cli_revision revision = publish_text(etcd, POOL_A);
    await(follows(etcd, "one", revision));
    long before = private_kilobytes_of(agent);
    for (int round = 0; round < 3; round++) {
        revision = publish_text(etcd, test_format(POOL_A "%s# %d\n", servers, round));
        await(follows(etcd, "one", revision));
    }
    await(private_kilobytes_of(agent) < before + 5000);
    stop_agent(agent);
    cli_etcd_close(etcd);
}
#endif
