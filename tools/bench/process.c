#include "process.h"

#include "base/clock.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <ftw.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { FIRST_PORT = 25000, OPEN_FOLDERS = 8 };

#define STARTUP_LIMIT (20 * KT_SECOND)

static char *scratch;
static pid_t scratch_owner;

static int remove_entry(const char *path, __attribute__((unused)) const struct stat *facts,
                        __attribute__((unused)) int kind, __attribute__((unused)) struct FTW *place)
{
    return remove(path);
}

static void remove_scratch(void)
{
    if (getpid() == scratch_owner)
        nftw(scratch, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

const char *bench_path(const char *name)
{
    if (scratch == NULL) {
        const char *parent = getenv("TMPDIR");
        scratch = bench_format("%s/ketama-bench-XXXXXX", parent != NULL ? parent : "/tmp");
        scratch_owner = getpid();
        bench_require(mkdtemp(scratch) != NULL && atexit(remove_scratch) == 0, "cannot make %s",
                      scratch);
    }
    return bench_format("%s/%s", scratch, name);
}

const char *bench_write(const char *name, const char *text)
{
    const char *path = bench_path(name);
    FILE *file = fopen(path, "w");
    bench_require(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0, "cannot write %s",
                  path);
    return path;
}

const char *bench_tool(void)
{
    return TEST_BUILD_DIR "/tools/ketama/ketama";
}

const char *bench_source(const char *name)
{
    return bench_format("%s/%s", TEST_SOURCE_DIR, name);
}

static bool redirect(int descriptor, const char *path, int flags)
{
    return path == NULL || dup2(open(path, flags | O_CLOEXEC, 0600), descriptor) >= 0;
}

static pid_t spawn(const char *const *arguments, const char *input, const char *output)
{
    pid_t process = fork();
    bench_require(process >= 0, "cannot fork");
    if (process > 0)
        return process;
    /* execvp() changes nothing, though its prototype does not say so. */
    union {
        const char *const *given;
        char *const *taken;
    } list = {arguments};
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (redirect(STDIN_FILENO, input, O_RDONLY) &&
        redirect(STDOUT_FILENO, output, O_WRONLY | O_CREAT | O_TRUNC))
        execvp(arguments[0], list.taken);
    perror(arguments[0]);
    _exit(EXIT_FAILURE);
}

size_t bench_run(const char *const *arguments, const char *input, const char *output)
{
    int status = 0;
    struct rusage usage = {0};
    bench_require(wait4(spawn(arguments, input, output), &status, 0, &usage) > 0 && status == 0,
                  "%s failed", arguments[0]);
    return (size_t)usage.ru_maxrss * 1024;
}

pid_t bench_spawn(const char *command)
{
    return spawn((const char *[]){"/bin/sh", "-c", command, NULL}, NULL, NULL);
}

static int try_to_connect(const bench_server *server)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(server->port)};
    inet_pton(AF_INET, server->host, &address.sin_addr);
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0)
        return connection;
    close(connection);
    return -1;
}

static bool listens(const bench_server *server)
{
    int probe = try_to_connect(server);
    if (probe >= 0)
        close(probe);
    return probe >= 0;
}

int bench_connect(const bench_server *server)
{
    int connection = try_to_connect(server);
    bench_require(connection >= 0, "cannot connect to %s", server->address);
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    return connection;
}

void bench_allow_descriptors(size_t count)
{
    struct rlimit descriptors = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    descriptors.rlim_cur = KT_MAX(descriptors.rlim_cur, KT_MIN(descriptors.rlim_max, count));
    setrlimit(RLIMIT_NOFILE, &descriptors);
}

void bench_run_threads(void *(*run)(void *element), void *elements, size_t count, size_t size)
{
    enum { THREAD_LIMIT = 256 };
    pthread_t threads[THREAD_LIMIT];
    bench_require(count <= THREAD_LIMIT, "%zu threads are too many", count);
    for (size_t i = 0; i < count; i++)
        bench_require(pthread_create(&threads[i], NULL, run, (char *)elements + i * size) == 0,
                      "cannot start a thread");
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

bench_server bench_reserve_server(void)
{
    static uint16_t next_port = FIRST_PORT;
    unsigned id = (unsigned)getpid();
    bench_server server = {
        .host = bench_format("127.%u.%u.%u", 64 + (id >> 16 & 63), id >> 8 & 255, id & 255),
        .port = next_port++};
    server.address = bench_format("%s:%u", server.host, server.port);
    return server;
}

void bench_launch(bench_server *server, const char *command)
{
    server->process = bench_spawn(command);
    for (kt_time give_up = kt_now() + STARTUP_LIMIT; !listens(server); kt_sleep(KT_MILLISECOND))
        bench_require(waitpid(server->process, NULL, WNOHANG) == 0 && kt_now() < give_up,
                      "this did not start: %s", command);
}

bench_server bench_start_server(const char *options)
{
    bench_server server = bench_reserve_server();
    /* A change of user would cancel the signal that ends it with us. */
    bench_launch(&server, bench_format("exec memcached -u root -l %s -p %u -U 0 -t 1 -m 64 %s",
                                       server.host, server.port, options));
    return server;
}

void bench_stop_server(bench_server *server)
{
    if (server->process <= 0)
        return;
    kill(server->process, SIGKILL);
    waitpid(server->process, NULL, 0);
    server->process = 0;
}
