#include "stand-in/pool_file.h"

#include "base/diag.h"
#include "client/client.h"
#include "stand-in/real.h"

#include <float.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A bad file is left alone for this many times as long as it took to read. */
enum { REST_FACTOR = 50 };

struct kt_pool_file {
    kt_pool_file *next;
    const char *path;
    atomic_bool is_socket;
    atomic_bool has_warned;
    _Atomic(ketama_client *) client;

    kt_try_lock opening; /* guards what follows */
    kt_time next_attempt;
    ketama_diag failure;

    char server[];
};

static _Atomic(kt_pool_file *) files;
static const char *all_path;

/* Read at once, since PHP-FPM clears the environment of its workers. */
__attribute__((constructor)) static void read_environment(void)
{
    const char *path = secure_getenv("KETAMA_ALL");
    if (path != NULL && path[0] != '\0')
        all_path = kt_path_absolute(path);
}

bool kt_serves_all(void)
{
    return all_path != NULL;
}

/* Standard error may be a pipe that nobody reads, and our message must not end the program. */
static void write_without_signal(const char *line, size_t length)
{
    sigset_t broken_pipe;
    sigset_t former;
    sigset_t pending;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, &former);
    sigpending(&pending);
    ssize_t written = 0;
    while ((written = write(STDERR_FILENO, line, length)) < 0 && errno == EINTR)
        continue;
    if (written < 0 && errno == EPIPE && !sigismember(&pending, SIGPIPE))
        sigtimedwait(&broken_pipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &former, NULL);
}

/* One write, with no lock of stdio's, so that it is whole and safe after a fork. */
static void log_line(const char *message, const char *remark)
{
    char line[2 * sizeof(ketama_diag){0}.message];
    int length = snprintf(line, sizeof line, "ketama: %s%s\n", message, remark);
    int cancellation = kt_hold_cancellation();
    write_without_signal(line, (size_t)length);
    kt_allow_cancellation(cancellation);
}

static kt_pool_file *find(const char *server)
{
    kt_pool_file *file = atomic_load(&files);
    while (file != NULL && strcmp(file->server, server) != 0)
        file = file->next;
    return file;
}

static kt_pool_file *add(const char *server)
{
    kt_lock(&files);
    kt_pool_file *file = find(server);
    if (file == NULL && (file = calloc(1, sizeof *file + strlen(server) + 1)) != NULL) {
        memcpy(file->server, server, strlen(server));
        file->path =
            all_path != NULL && strcmp(server, KT_ALL_SERVER) == 0 ? all_path : file->server;
        file->next = atomic_load(&files);
        atomic_store(&files, file);
    }
    kt_unlock(&files);
    return file;
}

/* What is missing may be the socket of a server that has not started, so only its name can tell. */
static bool is_named_like_a_pool_file(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot != NULL && (strcmp(dot, ".conf") == 0 || strcmp(dot, ".servers") == 0);
}

kt_pool_file *kt_pool_file_named(const char *server)
{
    if (server[0] != '/')
        return NULL;
    kt_pool_file *file = find(server);
    if (file == NULL && (file = add(server)) == NULL)
        return NULL;
    if (atomic_load(&file->client) != NULL || file->path == all_path)
        return file;
    if (atomic_load(&file->is_socket))
        return NULL;

    uint64_t type = kt_stamp_of(server).type;
    if (type == S_IFSOCK) {
        atomic_store(&file->is_socket, true);
        return NULL;
    }
    return type == S_IFREG || is_named_like_a_pool_file(server) ? file : NULL;
}

const char *kt_pool_file_path(const kt_pool_file *file)
{
    return file->path;
}

static void log_bad_reload(void *context, ketama_status status, const ketama_change *change,
                           const ketama_diag *diag)
{
    (void)context;
    (void)change;
    if (status != KETAMA_OK)
        log_line(diag->message, " (the last good pool stays in use)");
}

static ketama_status adapt(void *context, void *topology, ketama_diag *diag)
{
    (void)context;
    (void)diag;
    kt_topology_narrow_cas(topology, DBL_MANT_DIG); /* PHP programs keep one in a float */
    kt_topology_prefer_classic(topology);
    return KETAMA_OK;
}

static ketama_status open_client(ketama_client **out, const char *path, ketama_diag *diag)
{
    kt_stamp stamp = kt_stamp_of(path);
    if (kt_stamp_is_special(&stamp)) /* a pipe would keep the program waiting */
        return kt_fail_line(diag, path, 0, "a pool file must be a regular file");
    ketama_status status = kt_real_check_versions(diag);
    if (status != KETAMA_OK)
        return status;
    const ketama_client_options options = {.size = sizeof options, .on_reload = log_bad_reload};
    status = kt_client_open_vetted(out, path, &options, adapt, diag);
    if (status == KETAMA_OK)
        kt_client_announce_as(*out, KT_BY_STAND_IN);
    return status;
}

static void attempt(kt_pool_file *file)
{
    kt_time started = kt_now();
    ketama_client *client = NULL;
    ketama_diag diag;
    if (open_client(&client, file->path, &diag) == KETAMA_OK) {
        atomic_store(&file->client, client);
        return;
    }
    if (strcmp(diag.message, file->failure.message) != 0)
        log_line(diag.message, "");
    file->failure = diag;
    kt_time now = kt_now();
    file->next_attempt = now + KT_MIN(REST_FACTOR * (now - started), KT_SECOND);
}

ketama_client *kt_pool_file_client(kt_pool_file *file, ketama_diag *diag)
{
    ketama_client *client = atomic_load(&file->client);
    if (client != NULL)
        return client;

    int cancellation = kt_hold_cancellation();
    kt_try_lock_wait(&file->opening);
    if (atomic_load(&file->client) == NULL && kt_now() >= file->next_attempt)
        attempt(file);
    client = atomic_load(&file->client);
    if (client == NULL && diag != NULL)
        *diag = file->failure;
    kt_try_lock_release(&file->opening);
    kt_allow_cancellation(cancellation);
    return client;
}

void kt_pool_file_warn_of_prefix(kt_pool_file *file, kt_span prefix)
{
    if (atomic_load(&file->has_warned) || atomic_exchange(&file->has_warned, true))
        return;
    ketama_diag diag;
    kt_diag_write(&diag, file->path, 0,
                  "this program does not hash its key prefix, so `ketama migrate` and `ketama "
                  "sweep` would get its keys' owners wrong; add \"#: unhashed-prefix = %.*s\" to "
                  "both files of the handoff, or to their cells' files",
                  (int)prefix.length, prefix.start);
    log_line(diag.message, "");
}
