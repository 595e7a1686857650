/* `ketama locate` on a file of keys, beside the loop that anyone would write with libmemcached. */
#include "process.h"
#include "workload.h"

#include "hash/hash.h"

#include <stdio.h>
#include <stdlib.h>

enum { KEYS = 10000000, FEW_KEYS = 100000, DISTINCT_KEYS = 50000, ROUNDS = 3 };

#define MEGABYTE 1e6

/* This program is its own peer, when given a pool file. */
static int locate_with_libmemcached(const char *path)
{
    ketama_pool *pool = NULL;
    ketama_diag diag;
    bench_require(ketama_pool_load(&pool, path, &diag) == KETAMA_OK, "%s", diag.message);
    memcached_st *peer = bench_peer(pool);
    char *line = NULL;
    size_t room = 0;
    for (ssize_t got = 0; (got = getline(&line, &room, stdin)) > 0;) {
        size_t length = (size_t)got - (line[got - 1] == '\n');
        line[length] = '\0';
        printf("%s\t%s\n", line,
               ketama_pool_address(pool, memcached_generate_hash(peer, line, length)));
    }
    free(line);
    memcached_free(peer);
    ketama_pool_release(pool);
    return EXIT_SUCCESS;
}

static const char *write_keys(const char *name, bench_keys keys, size_t count)
{
    const char *path = bench_path(name);
    FILE *file = fopen(path, "w");
    bench_require(file != NULL, "cannot write %s", path);
    for (size_t i = 0; i < count; i++)
        fprintf(file, "%s\n", keys.texts[i % keys.count]);
    bench_require(!ferror(file) && fclose(file) == 0, "cannot write %s", path);
    return path;
}

typedef struct command {
    const char *const *arguments;
    const char *input;
    const char *output;
} command;

static void run_command(void *context)
{
    const command *job = context;
    bench_run(job->arguments, job->input, job->output);
}

/* Removes the file too, so that no round pays for truncating the last one's. */
static uint64_t take_output(void *context)
{
    const command *job = context;
    FILE *file = fopen(job->output, "r");
    bench_require(file != NULL, "cannot read %s", job->output);
    uint64_t checksum = 0;
    char block[1 << 16];
    for (size_t got = 0; (got = fread(block, 1, sizeof block, file)) > 0;)
        checksum = kt_xxh3(block, got, checksum);
    fclose(file);
    remove(job->output);
    return checksum;
}

static void compare_on(uint32_t servers, const char *self, const char *many, const char *few)
{
    const char *pool = bench_write("pool.conf", bench_pool_text(servers));
    const char *const our_arguments[] = {bench_tool(), "locate", "-c", pool, NULL};
    const char *const peer_arguments[] = {self, pool, NULL};
    command ours = {our_arguments, many, bench_path("located")};
    command peer = {peer_arguments, many, ours.output};
    bench_compare(&(bench_row){.work = bench_format("%u servers: 10 million keys", servers),
                               .ours = {NULL, run_command, take_output, &ours},
                               .peer = {NULL, run_command, take_output, &peer},
                               .operations = KEYS,
                               .target = 3,
                               .rounds = ROUNDS});

    double large = (double)bench_run(our_arguments, many, "/dev/null") / MEGABYTE;
    double small = (double)bench_run(our_arguments, few, "/dev/null") / MEGABYTE;
    bench_amount(bench_format("%u servers: peak memory, 100,000 keys", servers), small, "MB", 0);
    bench_amount(bench_format("%u servers: peak memory, 10 million keys", servers), large, "MB",
                 small + 1);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        return locate_with_libmemcached(argv[1]);
    bench_table("ketama locate from a file to a file, against getline() and printf() around "
                "libmemcached %s",
                memcached_lib_version());
    bench_keys keys = bench_make_keys(DISTINCT_KEYS, 15, 40);
    const char *many = write_keys("many", keys, KEYS);
    const char *few = write_keys("few", keys, FEW_KEYS);
    compare_on(8, argv[0], many, few);
    compare_on(100, argv[0], many, few);
    return bench_exit_status();
}
