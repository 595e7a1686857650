/* Programs that have closed descriptor 0, 1 or 2. */
#include "base/stdio_hold.h"
#include "secure_servers.h"
#include "support/clients.h"
#include "support/command.h"
#include "support/files.h"
#include "transport/transport.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <openssl/crypto.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { STANDARD_COUNT = 3 };

static int closed = -1;
static atomic_bool was_taken;
static atomic_int newest_socket;

/* Check's own messages go to a file that is already open. */
static void close_standard(size_t descriptor)
{
    closed = (int)descriptor;
    close(closed);
}

static bool is_closed(int descriptor)
{
    return fcntl(descriptor, F_GETFD) < 0;
}

/* A plug is a folder, and nothing else that the libraries open is one. */
static void look_at_closed(void)
{
    struct stat facts;
    if (closed >= 0 && fstat(closed, &facts) == 0 && !S_ISDIR(facts.st_mode))
        was_taken = true;
}

static void assert_left_alone(void)
{
    ck_assert_msg(!was_taken, "descriptor %d was taken", closed);
    ck_assert_msg(is_closed(closed), "descriptor %d is left open", closed);
}

/* Stands in for the C library's, in libmemcached too, and so sees even a short-lived socket. */
int watch_socket(int family, int type, int protocol) __asm__("socket");

__attribute__((visibility("default"))) int watch_socket(int family, int type, int protocol)
{
    union {
        void *symbol;
        int (*call)(int, int, int);
    } real = {dlsym(RTLD_NEXT, "socket")};
    int made = real.call(family, type, protocol);
    if (made >= 0)
        look_at_closed();
    if (family == AF_INET)
        newest_socket = made;
    return made;
}

/* OpenSSL allocates while it has a file open. */
static void *watch_allocation(size_t size, const char *file, int line)
{
    (void)file;
    (void)line;
    look_at_closed();
    return malloc(size);
}

enum { TLS = TEST_TRANSPORTS, TLS_BY_SYSTEM, SASL, SETUPS };

/* Starts a server, and writes pool.conf for it. */
static test_server *start_setup(size_t setup)
{
    test_server *server = NULL;
    const char *directives = NULL;
    if (setup == SASL) {
        server = start_sasl_server();
        test_write("secret", "ada:se:cret\n");
        directives = "#: sasl-file = secret\n";
    } else if (setup == TLS) {
        server = start_tls_server(true, "");
        directives = "#: tls-ca-file = ca.pem\n#: tls-cert-file = server.pem\n"
                     "#: tls-key-file = server.key\n";
    } else if (setup == TLS_BY_SYSTEM) {
        server = start_tls_server(true, "");
        test_expect(0, "mkdir system && cp ca.pem system && openssl rehash system");
        setenv("SSL_CERT_DIR", "system", 1);
        setenv("SSL_CERT_FILE", "none.pem", 1);
        directives = "#: tls = yes\n";
    } else {
        server = test_start_server("");
        directives = test_transports[setup];
    }
    test_write("pool.conf", test_format("%s#: timeout = 20s\n%s\n", directives, server->address));
    return server;
}

TEST_EACH(the_client_leaves_a_closed_descriptor_alone, SETUPS *STANDARD_COUNT)
{
    test_server *server = start_setup(row / STANDARD_COUNT);
    ck_assert(CRYPTO_set_mem_functions(watch_allocation, NULL, NULL) == 1);
    close_standard(row % STANDARD_COUNT);
    ketama_client *client = test_open_file("pool.conf", NULL);
    assert_status(ketama_client_add(client, TEXT("k"), TEXT("v"), 0, 0, NULL), KETAMA_OK);
    assert_left_alone();

    /* memcached itself needs all three. */
    int descriptor = closed;
    closed = -1;
    ck_assert_int_eq(open("/dev/null", O_RDWR), descriptor);
    test_restart_server(server);
    close_standard((size_t)descriptor);
    ck_assert_str_eq(test_get(client, "k"), TEST_MISS);
    assert_left_alone();
}

TEST_EACH(a_connection_that_breaks_amid_many_gets_takes_no_descriptor_and_loses_no_key, 2)
{
    enum { KEYS = 40, LENGTH = 250 };
    start_setup(row == 0 ? 0 : SASL);
    close_standard(STDOUT_FILENO);
    ketama_client *client = test_open_file("pool.conf", NULL);
    const char *keys[KEYS];
    size_t lengths[KEYS];
    for (size_t i = 0; i < KEYS; i++) {
        /* So the first line is as long as any can be. */
        lengths[i] = i == 0 ? LENGTH - 1 : LENGTH;
        keys[i] = test_format("%0*zu", (int)lengths[i], i);
        assert_status(test_set(client, keys[i], "v"), KETAMA_OK);
    }
    ck_assert(shutdown(newest_socket, SHUT_WR) == 0);
    ketama_item items[KEYS];
    ketama_status results[KEYS];
    assert_status(ketama_client_get_many(client, keys, lengths, KEYS, items, results, NULL),
                  KETAMA_OK);
    assert_left_alone();
    for (size_t i = 0; i < KEYS; i++) {
        assert_status(results[i], KETAMA_OK);
        ketama_item_clear(&items[i]);
    }
}

static void *load_from_pipe(void *status)
{
    ketama_pool *pool = NULL;
    *(ketama_status *)status = ketama_pool_load(&pool, "pipe", NULL);
    ketama_pool_release(pool);
    return NULL;
}

TEST_EACH(a_pool_file_does_not_take_a_closed_descriptor, STANDARD_COUNT)
{
    ck_assert(mkfifo("pipe", S_IRWXU) == 0);
    int writer = open("pipe", O_RDWR | O_CLOEXEC);
    close_standard(row);
    ketama_status status = KETAMA_BAD_CONFIG;
    pthread_t thread;
    pthread_create(&thread, NULL, load_from_pipe, &status);
    dprintf(writer, "a.invalid\n");
    while (!kt_socket_is_quiet(writer))
        kt_sleep(KT_MILLISECOND);
    look_at_closed();
    close(writer);
    pthread_join(thread, NULL);
    assert_status(status, KETAMA_OK);
    assert_left_alone();
}

TEST_EACH(a_plug_refuses_reads_and_writes_and_goes_with_the_last_hold, STANDARD_COUNT)
{
    kt_hold_stdio();
    close_standard(row);
    kt_hold_stdio();
    errno = EDOM;
    kt_release_stdio();
    int kept = errno;
    ck_assert_int_eq(kept, EDOM);
    ck_assert_int_eq(fcntl(closed, F_GETFD), FD_CLOEXEC);
    ck_assert(read(closed, &(char){0}, 1) < 0 && write(closed, "x", 1) < 0);
    kt_release_stdio();
    assert_left_alone();
}

TEST(a_file_that_the_program_puts_over_a_plug_stays)
{
    int log = open("log", O_WRONLY | O_CREAT | O_CLOEXEC, S_IRWXU);
    close_standard(STDOUT_FILENO);
    kt_hold_stdio();
    dup2(log, STDOUT_FILENO);
    kt_release_stdio();
    ck_assert(write(STDOUT_FILENO, "x", 1) == 1);
}

static atomic_bool finished;

static void *open_under_holds(void *unused)
{
    while (!finished) {
        kt_hold_stdio();
        close(socket(AF_UNIX, SOCK_STREAM, 0));
        kt_release_stdio();
    }
    return unused;
}

TEST(holds_overlap_between_threads_and_a_child_keeps_only_its_own)
{
    close_standard(STDOUT_FILENO);
    pthread_t threads[3];
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        pthread_create(&threads[i], NULL, open_under_holds, NULL);
    for (int round = 0; round < 40; round++) {
        bool holding = round % 2 == 1;
        if (holding)
            kt_hold_stdio();
        pid_t child = fork();
        bool plugged = child == 0 && !is_closed(closed);
        if (holding)
            kt_release_stdio();
        if (child == 0)
            _exit(plugged != holding || !is_closed(closed));
        require(test_wait(child) == 0, "child %d has the wrong plugs", round);
    }
    finished = true;
    for (size_t i = 0; i < KT_COUNT(threads); i++)
        pthread_join(threads[i], NULL);
    assert_left_alone();
}

static const char *const closings[] = {"<&-", ">&-", "2>&-", "<&- >&- 2>&-"};

/* Every command that writes a file, as it succeeds and as it is refused. */
static const struct {
    const char *before;
    const char *command;
} writers[] = {
    {"", "pin"},
    {"echo '#: dialect = none' >>ketama.conf", "pin"},
    {"", "server add 127.0.0.1:1"},
    {"", "server add $FIRST"},
    {"", "server remove s0"},
    {"", "server remove s9"},
    {"", "server weight s0 2"},
    {"", "server weight s9 2"},
    {"", "server replace s0 127.0.0.1:1"},
    {"", "server replace s9 127.0.0.1:1"},
    {"echo $FIRST >list", "import --output made.conf list"},
    {"echo $FIRST >list; ln new.conf link", "import --output new.conf --force list"},
    {"", "handoff draft draft.conf"},
    {"ln new.conf link", "handoff draft --force new.conf"},
    {"", "handoff start new.conf"},
    {"ketama handoff start --force new.conf", "handoff start new.conf"},
    {"ketama handoff start --force new.conf", "handoff switch"},
    {"", "handoff switch"},
    {"ketama handoff start --force new.conf", "handoff cancel"},
    {"", "handoff cancel"},
    {"ketama handoff start --force new.conf", "handoff reverse"},
    {"", "handoff reverse"},
    {"ketama handoff start --force new.conf; ketama handoff switch", "handoff rollback"},
    {"", "handoff rollback"},
    {"ketama handoff start --force new.conf; ketama handoff switch", "handoff finish --force"},
    {"", "handoff finish"},
};

TEST_EACH(a_command_writes_the_same_files_whatever_is_closed, KT_COUNT(writers))
{
    test_fleet fleet = test_start_fleet(3);
    setenv("FIRST", fleet.servers[0]->address, 1);
    test_expect(0, "mkdir start");
    test_write("start/ketama.conf", test_server_lines(&fleet, 0, 2, 0));
    test_write("start/new.conf", test_server_lines(&fleet, 0, 3, 0));
    test_expect(0, "set -e; cd start; %s", writers[row].before);

    const char *run = test_format("cp -a start run && cd run && ketama %s", writers[row].command);
    test_outcome usual = test_run("%s", run);
    test_expect(0, "mv run usual");
    for (size_t i = 0; i < KT_COUNT(closings); i++) {
        bool loses_output = strstr(test_format(" %s", closings[i]), " >&-") != NULL;
        test_expect(loses_output && usual.out_length > 0 ? 2 : usual.status, "%s %s", run,
                    closings[i]);
        test_expect(0, "diff -r usual run && rm -r run");
    }
}

TEST_EACH(the_tool_fails_to_use_a_closed_stream, TEST_TRANSPORTS)
{
    test_server *server = test_start_server("");
    test_write("ketama.conf", test_format("%s%s\n", test_transports[row], server->address));
    /* More than the C library buffers, so it is printed while the connection is open. */
    test_expect(0, "yes 'delete k' | head -c 90000 | ketama set k");
    assert_contains(test_expect(2, "ketama get k >&-").err, "cannot write the output");
    test_expect(2, "ketama set k <&-");
    test_expect(2, "ketama locate <&-");
    test_expect(2, "ketama check -c /dev/stdin <&-");
    ck_assert_uint_eq(strlen(test_peek(server, "k")), 90000);
}
