/* Files, commands and real memcached servers for a benchmark. None outlasts the program. */
#ifndef BENCH_PROCESS_H
#define BENCH_PROCESS_H

#include "harness.h"

#include <sys/types.h>

/* The path of `name` in a scratch folder. */
const char *bench_path(const char *name);

/* Writes a file there and returns its path. */
const char *bench_write(const char *name, const char *text);

/* The path of the built `ketama`. */
const char *bench_tool(void);

/* The path of a file in the source tree. */
const char *bench_source(const char *name);

/* Runs a command, which must succeed. `arguments` ends with NULL. `input` and `output` are paths,
 * or NULL to pass on our own. Returns its peak resident memory in bytes, which is never less than
 * this program's when it began. */
size_t bench_run(const char *const *arguments, const char *input, const char *output);

/* Starts a shell command, which begins or ends with "exec". */
pid_t bench_spawn(const char *command);

/* Runs `run` on a thread for each of `count` elements of `size` bytes, and waits for them all. */
void bench_run_threads(void *(*run)(void *element), void *elements, size_t count, size_t size);

typedef struct bench_server {
    const char *host;    /* 127.x.y.z, which only this program uses */
    const char *address; /* host:port */
    uint16_t port;
    pid_t process;
} bench_server;

/* An address of this program's where nothing listens, yet. */
bench_server bench_reserve_server(void);

/* Starts a memcached with one thread and 64 MB, and returns once it listens. `options` are more
 * arguments, such as "-m 512", or "". */
bench_server bench_start_server(const char *options);

/* Runs any other server on a reserved address, and returns once it listens. `command` is for the
 * shell, and begins with "exec". */
void bench_launch(bench_server *server, const char *command);
void bench_stop_server(bench_server *server);

/* A blocking socket to the server that sends without delay. */
int bench_connect(const bench_server *server);

/* Lets this program, and those that it starts, open `count` descriptors if the system allows. */
void bench_allow_descriptors(size_t count);

#endif
