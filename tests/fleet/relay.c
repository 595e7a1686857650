/* Hints between hosts, through real agents and a real etcd.
 *
 * A host is a folder, with its own hints. The first server's address is a socket in the working
 * directory, so where that link leads decides whether the host can reach it. */
#include "support/relay.h"
#include "store/hint_log.h"
#include "support/clients.h"
#include "support/etcd.h"
#include "support/files.h"
#include "support/pools.h"

#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#define BOUND (250 * KT_MILLISECOND)
#define PATIENCE (30 * KT_SECOND)

#define await(condition)                                                                     \
    test_poll(condition, PATIENCE, 5 * KT_MILLISECOND, "line %d: still false: %s", __LINE__, \
              #condition)

enum { HOSTS = 3, KEYS = 3000 };

static const char *const hosts[HOSTS] = {"a", "b", "c"};

typedef struct fleet {
    test_etcd *etcd;
    pid_t agents[HOSTS];
    size_t next_key; /* the first that no write has touched */
} fleet;

static bool has_logged(size_t host, const char *text)
{
    return strstr(test_read(test_format("%s.log", hosts[host])).start, text) != NULL;
}

static void start_agent(fleet *all, size_t host, const char *flags)
{
    const char *name = hosts[host];
    test_write(test_format("%s.log", name), "");
    all->agents[host] = test_spawn(test_format(
        "cd %s && exec ketama agent %s --pool web -c ketama.conf --host %s %s 2>>../%s.log", name,
        all->etcd->flags, name, flags, name));
}

static void stop_agent(const fleet *all, size_t host)
{
    kill(all->agents[host], SIGTERM);
    ck_assert_int_eq(test_wait(all->agents[host]), 0);
}

/* In a child, which becomes a process of that host. */
static ketama_client *join(size_t host)
{
    require(chdir(hosts[host]) == 0, "no host %s", hosts[host]);
    return test_open_file("ketama.conf", "near");
}

static void store(size_t host, size_t first, size_t end, const char *value, _Atomic kt_time *done)
{
    pid_t writer = fork();
    if (writer == 0) {
        ketama_client *client = join(host);
        for (size_t i = first; i < end; i++)
            require(test_set(client, test_key_at(i).text, value) == KETAMA_OK, "key %zu", i);
        if (done != NULL)
            atomic_store(done, kt_now());
        raise(SIGKILL);
    }
    ck_assert_int_eq(test_wait(writer), 128 + SIGKILL);
}

/* Host a is then cut off from the first server: it is refused, or with `hangs` never answered. */
static fleet start_fleet(bool hangs)
{
    fleet all = {.etcd = test_start_etcd((test_etcd_options){0})};
    test_spawn("exec memcached -u root -t 1 -s first.sock");
    test_write(
        "ketama.conf",
        test_format("#: replicas = 2\n#: hot-keys = 0\n#: hint-dir = hints\n#: timeout = 600ms\n"
                    "/proc/self/cwd/first.sock zone=near\n%s zone=far\n",
                    test_start_server("")->address));
    test_expect(0, "ketama publish %s --pool web", all.etcd->flags);
    await(access("first.sock", F_OK) == 0);
    for (size_t i = 0; i < HOSTS; i++) {
        test_expect(0, "mkdir %s && ln -s ../first.sock %s", hosts[i], hosts[i]);
        start_agent(&all, i, "");
    }
    for (size_t i = 0; i < HOSTS; i++)
        await(has_logged(i, "relaying the hints in"));
    store(0, 0, KEYS, "old", NULL);

    struct sockaddr_un silent = {AF_UNIX, "a/first.sock"};
    ck_assert_int_eq(unlink(silent.sun_path), 0);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert(!hangs || (bind(listener, (struct sockaddr *)&silent, sizeof silent) == 0 &&
                         listen(listener, SOMAXCONN) == 0));
    return all;
}

/* In memory that the processes share. */
typedef struct timings {
    _Atomic kt_time written;
    _Atomic kt_time last_stale[HOSTS]; /* when the last read of the old value ended */
} timings;

static pid_t start_reader(size_t host, size_t key, timings *times)
{
    pid_t reader = fork();
    if (reader != 0)
        return reader;
    ketama_client *client = join(host);
    for (kt_time give_up = kt_now() + PATIENCE; kt_now() < give_up; kt_sleep(KT_MILLISECOND)) {
        if (strcmp(test_get(client, test_key_at(key).text), "old") != 0)
            _exit(0);
        atomic_store(&times->last_stale[host], kt_now());
    }
    _exit(1);
}

/* How long after host a's write the others last read the old value. */
static kt_time time_one_write(fleet *all, timings *times)
{
    size_t key = all->next_key++;
    pid_t readers[HOSTS];
    for (size_t i = 1; i < HOSTS; i++) {
        atomic_store(&times->last_stale[i], 0);
        readers[i] = start_reader(i, key, times);
        await(atomic_load(&times->last_stale[i]) != 0);
    }
    store(0, key, key + 1, "new", &times->written);
    kt_time longest = 0;
    for (size_t i = 1; i < HOSTS; i++) {
        require(test_wait(readers[i]) == 0, "host %s goes on reading the old value", hosts[i]);
        longest =
            KT_MAX(longest, atomic_load(&times->last_stale[i]) - atomic_load(&times->written));
    }
    return longest;
}

/* A round that misses the bound is repeated, since a busy machine can hold any process up. */
TEST_EACH(no_other_host_reads_the_old_value_for_long_after_a_killed_writers_write, 2)
{
    enum { ROUNDS = 5 };
    size_t writes = row == 0 ? 20 : 4;
    fleet all = start_fleet(row == 1);
    timings *times =
        mmap(NULL, sizeof *times, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    ck_assert(times != MAP_FAILED);
    kt_time longest = KT_NEVER;
    for (size_t round = 0; round < ROUNDS && longest > BOUND; round++) {
        longest = 0;
        for (size_t i = 0; i < writes; i++) {
            kt_time lag = time_one_write(&all, times);
            longest = KT_MAX(longest, lag);
        }
        printf("# %zu writes that %s: the last old value was read %d ms after its write\n", writes,
               row == 0 ? "were refused" : "timed out", (int)(longest / KT_MILLISECOND));
        fflush(stdout);
    }
    ck_assert_int_le(longest, BOUND);
    for (size_t i = 0; i < HOSTS; i++)
        stop_agent(&all, i);
}

/* Asks the server itself, so that no client's hints come into it. */
static bool server_has(size_t key)
{
    struct sockaddr_un address = {AF_UNIX, "first.sock"};
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    char reply[2] = "";
    require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0 &&
                dprintf(connection, "mg %s\r\n", test_key_at(key).text) > 0 &&
                read(connection, reply, sizeof reply) == sizeof reply,
            "the first server does not answer");
    close(connection);
    return reply[0] == 'H';
}

static size_t count_batches(const fleet *all, const char *host)
{
    const char *keys =
        test_etcdctl(all->etcd, "get --prefix --keys-only /ketama/v1/web/hints/%s/", host).out;
    size_t count = 0;
    for (; (keys = strstr(keys, "/ketama/")) != NULL; keys++)
        count++;
    return count;
}

static uint64_t hints_after_a_read(ketama_client *client)
{
    test_get(client, "any");
    ketama_stats *stats = NULL;
    assert_status(ketama_client_stats(client, &stats, NULL), KETAMA_OK);
    uint64_t hints = stats->servers[0].hints;
    ketama_stats_free(stats);
    return hints;
}

/* As a process with that host's folder, but which can reach the first server. */
static void deliver_for(size_t host)
{
    ketama_client *client = test_open_file(test_format("%s/ketama.conf", hosts[host]), "near");
    await(hints_after_a_read(client) == 0);
}

THREADED_TEST(agents_deliver_the_deletes_through_every_kind_of_break)
{
    enum { BULK = 2500 };
    fleet all = start_fleet(false);

    /* Many at once go in few batches, and no host sends on what it was sent. */
    store(0, 0, BULK, "new", NULL);
    for (size_t i = 0; i < BULK; i += 50)
        await(!server_has(i));
    await(!server_has(BULK - 1));
    ck_assert(server_has(BULK));
    ck_assert_uint_lt(count_batches(&all, "a"), BULK / 10);
    ck_assert_uint_eq(count_batches(&all, "b") + count_batches(&all, "c"), 0);

    /* One that host a delivers before its agent has sent it goes no further. */
    await(test_run("cmp a/hints/relay-* b/hints/relay-* && cmp a/hints/relay-* c/hints/relay-*")
              .status == 0);
    kill(all.agents[0], SIGSTOP);
    ck_assert_int_eq(waitpid(all.agents[0], NULL, WUNTRACED), all.agents[0]);
    store(0, KEYS - 1, KEYS, "new", NULL);
    for (size_t i = 0; i < HOSTS; i++)
        deliver_for(i);
    store(1, 0, 1, "fresh", NULL);
    store(1, KEYS - 1, KEYS, "fresh", NULL);
    kill(all.agents[0], SIGCONT);

    /* While etcd is down they wait. */
    test_kill_server(all.etcd->members[0]);
    store(0, BULK, BULK + 1, "new", NULL);
    kt_sleep(BOUND);
    ck_assert(server_has(BULK));
    test_etcd_restart(all.etcd, 0);
    await(!server_has(BULK));
    ck_assert(server_has(KEYS - 1));

    /* So they do while the agents are, and --no-hints leaves them. A batch of no sense is skipped.
     */
    for (size_t i = 0; i < HOSTS; i++)
        stop_agent(&all, i);
    store(0, BULK + 1, BULK + 2, "new", NULL);
    test_etcdctl(all.etcd, "put /ketama/v1/web/hints/0/0/0 nonsense");
    start_agent(&all, 0, "");
    start_agent(&all, 2, "--no-hints");
    await(has_logged(0, "cannot read the hints in") && has_logged(2, "following pool"));
    kt_sleep(BOUND);
    ck_assert(server_has(BULK + 1) && !has_logged(2, "hints"));
    start_agent(&all, 1, "");
    await(!server_has(BULK + 1));

    /* Its first batches are still in etcd, but no agent has taken them a second time. */
    deliver_for(1);
    ck_assert(server_has(0));
    for (size_t i = 0; i < HOSTS; i++)
        stop_agent(&all, i);
}

THREADED_TEST(an_agent_sends_the_deletes_under_sasl_too)
{
    const char *here = test_keep(getcwd(NULL, 0));
    test_write("memcached.conf", test_format("mech_list: plain\nsasldb_path: %s/users\n", here));
    test_expect(0, "echo word | saslpasswd2 -p -c -a memcached -f users ada && mkdir a && "
                   "echo ada:word | tee secret > a/secret");
    setenv("SASL_CONF_PATH", here, 1);
    test_relay *relay = test_start_relay(test_start_server("-S"));
    test_write("ketama.conf",
               test_format("#: sasl-file = secret\n#: hint-memory = 1MiB\n#: hint-dir = hints\n"
                           "#: retry-max = 50ms\n#: timeout = 5s\n%s\n",
                           relay->front->address));
    fleet all = {.etcd = test_start_etcd((test_etcd_options){0})};
    test_expect(0, "ketama set k old && ketama publish %s --pool web", all.etcd->flags);
    start_agent(&all, 0, "");
    await(has_logged(0, "relaying the hints in"));
    test_relay_refuse(relay);
    test_expect(0, "! ketama delete -c a/ketama.conf k");
    test_relay_mend(relay);
    await(test_run("ketama get k").status == 1); /* which does not share host a's folder */
    stop_agent(&all, 0);
}

TEST(a_published_hint_dir_makes_no_folder_outside_the_pool_files)
{
    static const char *const elsewhere[] = {"../outside", "link", "link/below"};
    fleet all = {.etcd = test_start_etcd((test_etcd_options){0})};
    test_expect(0, "mkdir a target && ln -s ../target a/link");
    start_agent(&all, 0, "");
    const char *server = test_start_server("")->address;
    for (size_t i = 0; i < KT_COUNT(elsewhere); i++) {
        test_write("ketama.conf", test_format("#: hint-memory = 1MiB\n#: hint-dir = %s\n%s\n",
                                              elsewhere[i], server));
        test_expect(0, "ketama publish %s --pool web", all.etcd->flags);
        await(has_logged(
            0, test_format("%s: no client on this host has set that folder up", elsewhere[i])));
    }
    test_expect(0, "test ! -e outside && rmdir target && mkdir target");

    /* It joins one that a client of the host has made. */
    test_expect(1, "ketama get -c a/ketama.conf any");
    test_expect(0,
                "printf 'hints 1\\n%" PRIu64
                " 0 0 0 1 k\\n' | etcdctl --endpoints %s put /ketama/v1/web/hints/b/0/0",
                kt_server_id(server), all.etcd->urls);
    await(test_run("ls target/below/????????????????.v1").status == 0);
    stop_agent(&all, 0);
}
